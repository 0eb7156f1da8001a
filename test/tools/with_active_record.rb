require "active_record"
require "stringio"

ActiveRecord::Base.establish_connection(
  adapter: "postgresql", host: ENV["PGHOST"], port: ENV["PGPORT"], database: ENV["PGDATABASE"],
  username: ENV["PGUSER"], password: ENV["PGPASSWORD"]
)
ActiveRecord::Migration.verbose = false
DB = ActiveRecord::Base.connection

class CreateShop < ActiveRecord::Migration[6.1]
  def change
    enable_extension "pgcrypto"
    create_table :authors, comment: "Who writes" do |t|
      t.string :name, null: false, limit: 40, index: { unique: true }
      t.integer :posts_count, default: 0, null: false
      t.integer :lock_version, default: 0
      t.timestamps
    end
    create_table :posts do |t|
      t.references :author, null: false, foreign_key: { on_delete: :cascade }
      t.string :title, default: "untitled", comment: "As shown"
      t.decimal :price, precision: 8, scale: 2
      t.string :tags, array: true, default: []
      t.jsonb :extra, default: {}
      t.binary :cover
      t.date :due
      t.interval :reading_time
      t.inet :origin
      t.check_constraint "price >= 0", name: "price_is_positive"
    end
    create_table(:tokens, id: :uuid) { |t| t.float :weight }
  end
end

class ChangeShop < ActiveRecord::Migration[6.1]
  def change
    add_column :posts, :published, :boolean, default: false, null: false
    rename_column :posts, :due, :due_on
    change_column_default :posts, :title, from: "untitled", to: "draft"
    change_column_null :posts, :title, false, "draft"
    add_index :posts, %i[author_id title], unique: true
    add_index :posts, :due_on, order: { due_on: :desc }, where: "published"
    add_index :authors, "lower(name)", name: "authors_by_lower_name"
    rename_table :tokens, :keys
    reversible { |direction| direction.up { change_column :authors, :name, :text } }
  end
end

class Author < ActiveRecord::Base
  has_many :posts
end

class Post < ActiveRecord::Base
  belongs_to :author, counter_cache: true
end

class Key < ActiveRecord::Base; end

def migrate(direction, version = nil)
  steps = [CreateShop.new("CreateShop", 1), ChangeShop.new("ChangeShop", 2)]
  ActiveRecord::Migrator.new(direction, steps, DB.schema_migration, version).migrate
  [Author, Post].each(&:reset_column_information)
  p DB.schema_migration.all_versions, DB.tables.sort
end

def refused
  yield
  puts "not refused"
rescue ActiveRecord::ActiveRecordError => e
  puts "refused: #{e.class}"
end

migrate :up, 1
ada = Author.create!(name: "Ada")
ada.posts.create!(
  title: "Notes", price: 12.5, tags: ["a", "b c"], extra: { pages: [1, 2] }, cover: "\x00\xff".b,
  due: Date.new(2024, 2, 29), reading_time: 90.minutes, origin: "10.0.0.1"
)
ada.posts.create!(title: nil)
migrate :up
Post.order(:id).each { |post| p post.attributes }
p Key.create!(weight: 0.5).id.length

bo = Author.find_or_create_by!(name: "Bö")
p Post.insert_all([{ author_id: bo.id, title: "One", price: 1 }, { author_id: bo.id, title: "Two", price: 2 }]).rows
p Post.upsert_all([{ author_id: bo.id, title: "Two", price: 3 }], unique_by: %i[author_id title]).rows
p Post.joins(:author).where(authors: { name: "Bö" }).update_all(published: true)
p Author.joins(:posts).group(:name).order(:name).sum(:price), Post.average(:price)
p Post.where("tags @> ARRAY[?]::varchar[]", "a").where("extra -> 'pages' ->> 0 = ?", "1").pluck(:title)
p Author.eager_load(:posts).order(:name).limit(1).map { |author| author.posts.map(&:title).sort }
p Post.find_in_batches(batch_size: 3).map(&:size), Post.where(Post.arel_table[:title].matches("t%")).exists?

refused { Author.create!(name: "Ada") }
refused { Post.insert!({ author_id: 99 }) }
refused { Post.first.update!(price: -1) }
refused { Post.first.update!(title: nil) }
refused { ada.update!(name: "Stale") if Author.find(ada.id).update!(name: "Ada L") }
Author.transaction do
  bo.reload.lock!.update!(name: "Bo")
  refused { Author.transaction(requires_new: true) { Author.create!(name: "Bo") } }
  Author.create_or_find_by!(name: "Ada L").destroy!
end
p Author.pluck(:name, :lock_version), Post.order(:id).pluck(:title, :price, :published)

puts ActiveRecord::SchemaDumper.dump(DB, StringIO.new).string.lines.grep_v(/^\s*(#|$)/)

# What Rails does between tests.
cy = { "id" => 7, "name" => "Cy", "created_at" => Time.at(0), "updated_at" => Time.at(0) }
DB.insert_fixtures_set({ "posts" => [{ "id" => 70, "author_id" => 7 }], "authors" => [cy] }, %w[authors posts])
DB.reset_pk_sequence!("authors")
p Author.create!(name: "Di").id, Post.pluck(:id)
DB.truncate_tables("authors", "posts")
p Author.count
migrate :down, 0
