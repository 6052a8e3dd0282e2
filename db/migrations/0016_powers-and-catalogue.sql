CREATE TABLE "model_catalogues" (
	"instance_id" text PRIMARY KEY NOT NULL,
	"reported_at" timestamptz(3) NOT NULL,
	"catalogue" jsonb NOT NULL
);
--> statement-breakpoint
ALTER TABLE "actions" ADD COLUMN "reason" text;--> statement-breakpoint
ALTER TABLE "actions" ADD COLUMN "restore_of" text;--> statement-breakpoint
ALTER TABLE "actions" ADD COLUMN "repair_id" text;--> statement-breakpoint
ALTER TABLE "actions" ADD COLUMN "expected" jsonb;--> statement-breakpoint
CREATE INDEX "actions_by_repair" ON "actions" USING btree ("repair_id") WHERE repair_id is not null;