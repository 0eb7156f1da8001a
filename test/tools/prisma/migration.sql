-- The tables of schema.prisma, in the form that Prisma Migrate gives them.
CREATE TYPE "Role" AS ENUM ('READER', 'ADMIN');
CREATE TABLE "User" (
  "id" SERIAL NOT NULL,
  "email" TEXT NOT NULL,
  "joined" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
  CONSTRAINT "User_pkey" PRIMARY KEY ("id")
);
CREATE TABLE "Post" (
  "id" SERIAL NOT NULL,
  "title" VARCHAR(20) NOT NULL,
  "price" DECIMAL(65,30) NOT NULL DEFAULT 0,
  "views" BIGINT NOT NULL DEFAULT 0,
  "keywords" TEXT[],
  "cover" BYTEA,
  "authorId" INTEGER NOT NULL,
  CONSTRAINT "Post_pkey" PRIMARY KEY ("id")
);
CREATE TABLE "Topic" ("name" TEXT NOT NULL, CONSTRAINT "Topic_pkey" PRIMARY KEY ("name"));
CREATE TABLE "_PostToTopic" ("A" INTEGER NOT NULL, "B" TEXT NOT NULL, CONSTRAINT "_PostToTopic_AB_pkey" PRIMARY KEY ("A", "B"));
CREATE UNIQUE INDEX "User_email_key" ON "User" ("email");
CREATE INDEX "_PostToTopic_B_index" ON "_PostToTopic" ("B");
ALTER TABLE "Post" ADD CONSTRAINT "Post_authorId_fkey" FOREIGN KEY ("authorId") REFERENCES "User" ("id") ON DELETE CASCADE ON UPDATE CASCADE;
ALTER TABLE "_PostToTopic" ADD CONSTRAINT "_PostToTopic_A_fkey" FOREIGN KEY ("A") REFERENCES "Post" ("id") ON DELETE CASCADE ON UPDATE CASCADE;
ALTER TABLE "_PostToTopic" ADD CONSTRAINT "_PostToTopic_B_fkey" FOREIGN KEY ("B") REFERENCES "Topic" ("name") ON DELETE CASCADE ON UPDATE CASCADE;
ALTER TABLE "User" ADD COLUMN "profile" JSONB, ADD COLUMN "role" "Role" NOT NULL DEFAULT 'READER';
