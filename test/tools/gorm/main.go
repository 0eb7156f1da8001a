package main

import (
	"errors"
	"fmt"
	"os"
	"sort"
	"strings"
	"time"

	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/logger"
)

// FirstCustomer is Customer as an earlier version of the program had it.
type FirstCustomer struct {
	gorm.Model
	Name string `gorm:"size:20;not null"`
	Age  int16
	Nick string
}

func (FirstCustomer) TableName() string { return "customers" }

type Customer struct {
	gorm.Model
	Name   string  `gorm:"size:60;not null;uniqueIndex;comment:As on the card"`
	Age    int64   `gorm:"check:age >= 0"`
	Email  *string `gorm:"unique"`
	Active bool    `gorm:"default:true"`
	Orders []Order `gorm:"constraint:OnDelete:CASCADE"`
	Tags   []Tag   `gorm:"many2many:customer_tags;constraint:OnDelete:CASCADE"`
}

type Order struct {
	ID         uint
	CustomerID uint           `gorm:"index:orders_by_day,priority:1"`
	Placed     time.Time      `gorm:"index:orders_by_day,priority:2,sort:desc"`
	Total      float64        `gorm:"type:numeric(10,2);default:0"`
	Details    map[string]any `gorm:"type:jsonb;serializer:json"`
	Receipt    []byte
}

type Tag struct {
	Name string `gorm:"primaryKey"`
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func first[T any](value T, _ bool) T { return value }

func describe(db *gorm.DB, model any) {
	var lines []string
	for _, column := range must(db.Migrator().ColumnTypes(model)) {
		lines = append(lines, fmt.Sprintln(column.Name(), first(column.ColumnType()), first(column.Length()), first(column.Nullable()),
			first(column.PrimaryKey()), first(column.Unique()), first(column.AutoIncrement()), first(column.DefaultValue()), first(column.Comment())))
	}
	for _, index := range must(db.Migrator().GetIndexes(model)) {
		sort.Strings(index.Columns())
		lines = append(lines, fmt.Sprintln("index", index.Name(), index.Columns(), first(index.Unique())))
	}
	sort.Strings(lines)
	fmt.Println(lines)
}

func main() {
	address := fmt.Sprintf("host=%s port=%s", os.Getenv("PGHOST"), os.Getenv("PGPORT"))
	db := must(gorm.Open(postgres.Open(address), &gorm.Config{TranslateError: true, Logger: logger.Discard}))
	check(db.AutoMigrate(&FirstCustomer{}))
	check(db.Create(&FirstCustomer{Name: "Ada", Age: 36, Nick: "A"}).Error)

	// The definitions are printed, so the second round shows whether GORM finds what it has made.
	check(db.Callback().Raw().After("gorm:raw").Register("print", func(done *gorm.DB) {
		// What stands in brackets comes in no fixed order.
		head, _, _ := strings.Cut(done.Statement.SQL.String(), " (")
		fmt.Println(head)
	}))
	for round := range 2 {
		fmt.Println("round", round)
		check(db.AutoMigrate(&Customer{}, &Order{}, &Tag{}))
	}
	check(db.Callback().Raw().Remove("print"))
	check(db.Migrator().RenameColumn(&Customer{}, "nick", "alias"))
	check(db.Migrator().DropColumn(&Customer{}, "alias"))
	describe(db, &Customer{})
	describe(db, &Order{})

	day := time.Date(2024, 2, 29, 12, 0, 0, 123456000, time.UTC)
	orders := []Order{{Placed: day, Total: 12.5, Details: map[string]any{"gift": true}, Receipt: []byte{0, 255}}, {Placed: day}}
	bo := Customer{Name: "Bö", Orders: orders, Tags: []Tag{{"new"}, {"local"}}}
	check(db.Create(&bo).Error)
	check(db.CreateInBatches([]Customer{{Name: "Cy"}, {Name: "Di"}, {Name: "Ed"}}, 2).Error)
	byName := clause.OnConflict{Columns: []clause.Column{{Name: "name"}}, DoUpdates: clause.AssignmentColumns([]string{"age"})}
	check(db.Clauses(byName).Create(&Customer{Name: "Cy", Age: 50}).Error)
	bo.Age = 41
	check(db.Save(&bo).Error)
	check(db.Model(&bo).Association("Tags").Replace([]Tag{{"local"}, {"loyal"}}))
	fmt.Println(db.Create(&Customer{Name: "Ada"}).Error, db.Create(&Order{CustomerID: 99}).Error, db.Create(&Customer{Name: "X", Age: -1}).Error)

	check(db.Transaction(func(tx *gorm.DB) error {
		var ada Customer
		check(tx.Clauses(clause.Locking{Strength: "UPDATE"}).First(&ada, "name = ?", "Ada").Error)
		check(tx.Model(&ada).Update("age", gorm.Expr("age + ?", 1)).Error)
		fmt.Println(tx.Transaction(func(inner *gorm.DB) error {
			check(inner.Delete(&ada).Error)
			return errors.New("undone")
		}) != nil)
		return tx.Where("name = ?", "Di").Delete(&Customer{}).Error
	}))

	var customers []Customer
	sorted := func(key string) func(*gorm.DB) *gorm.DB {
		return func(query *gorm.DB) *gorm.DB { return query.Order(key) }
	}
	check(db.Preload("Orders", sorted("id")).Preload("Tags", sorted("name")).Order("id").Find(&customers).Error)
	for _, customer := range customers {
		fmt.Println(customer.ID, customer.Name, customer.Age, customer.Active, customer.Orders, customer.Tags)
	}
	var totals []map[string]any
	check(db.Model(&Customer{}).Select("name, sum(total) AS total").Joins("JOIN orders ON customer_id = customers.id").Group("name").Find(&totals).Error)
	var left int64
	check(db.Unscoped().Delete(&bo).Error)
	check(db.Model(&Order{}).Count(&left).Error)
	fmt.Println(totals, left)
	check(db.Migrator().DropTable("customer_tags", &Order{}, &Tag{}, &Customer{}))
	fmt.Println("left:", must(db.Migrator().GetTables()))
}
