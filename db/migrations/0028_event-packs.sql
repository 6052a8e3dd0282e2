CREATE TABLE "event_packs" (
	"first_at" timestamptz(3) NOT NULL,
	"last_at" timestamptz(3) NOT NULL,
	"event_count" integer NOT NULL,
	"instance_id" text NOT NULL,
	"part_id" text,
	"session" text,
	"id_keys" bigint[] NOT NULL,
	"data" "bytea" NOT NULL
);
--> statement-breakpoint
ALTER TABLE "pruned_bounds" ADD COLUMN "agent" text;--> statement-breakpoint
CREATE INDEX "event_packs_by_part" ON "event_packs" USING btree ("part_id") WHERE part_id is not null;--> statement-breakpoint
CREATE INDEX "event_packs_by_session" ON "event_packs" USING btree ("instance_id","session","last_at") WHERE session is not null;--> statement-breakpoint
CREATE INDEX "event_packs_by_end" ON "event_packs" USING btree ("last_at");--> statement-breakpoint
CREATE INDEX "event_packs_by_id" ON "event_packs" USING gin ("id_keys") WITH (fastupdate=false);--> statement-breakpoint
INSERT INTO "settings" ("name", "value") SELECT 'packingCursor', '{"instanceId": "", "eventId": ""}'::jsonb FROM "events" OFFSET 20000 LIMIT 1;
