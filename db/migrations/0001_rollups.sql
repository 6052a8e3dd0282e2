CREATE TABLE "run_hours" (
	"instance_id" text NOT NULL,
	"hour" timestamptz(3) NOT NULL,
	"status" text NOT NULL,
	"job_id" text,
	"agent_id" text,
	"model" text,
	"runs" integer NOT NULL,
	"unpriced" integer NOT NULL,
	"input_tokens" bigint,
	"output_tokens" bigint,
	"cost_usd" double precision
);
--> statement-breakpoint
CREATE TABLE "stale_hours" (
	"instance_id" text NOT NULL,
	"hour" timestamptz(3) NOT NULL,
	CONSTRAINT "stale_hours_instance_id_hour_pk" PRIMARY KEY("instance_id","hour")
);
--> statement-breakpoint
CREATE TABLE "tool_hours" (
	"instance_id" text NOT NULL,
	"hour" timestamptz(3) NOT NULL,
	"tool" text,
	"bucket" integer,
	"calls" integer NOT NULL,
	"errors" integer NOT NULL,
	"blocks" integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE "vital_hours" (
	"instance_id" text NOT NULL,
	"hour" timestamptz(3) NOT NULL,
	"values" jsonb NOT NULL,
	CONSTRAINT "vital_hours_instance_id_hour_pk" PRIMARY KEY("instance_id","hour")
);
--> statement-breakpoint
CREATE INDEX "run_hours_by_hour" ON "run_hours" USING btree ("hour","instance_id");--> statement-breakpoint
CREATE INDEX "tool_hours_by_hour" ON "tool_hours" USING btree ("hour","instance_id");--> statement-breakpoint
CREATE INDEX "steps_blocked" ON "steps" USING btree ("instance_id","started_at") WHERE outcome = 'blocked';
--> statement-breakpoint
CREATE FUNCTION mark_stale_hours() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF TG_OP <> 'DELETE' THEN
		INSERT INTO stale_hours SELECT DISTINCT instance_id, date_trunc('hour', started_at, 'UTC') FROM new_rows ON CONFLICT DO NOTHING;
	END IF;
	IF TG_OP <> 'INSERT' THEN
		INSERT INTO stale_hours SELECT DISTINCT instance_id, date_trunc('hour', started_at, 'UTC') FROM old_rows ON CONFLICT DO NOTHING;
	END IF;
	RETURN NULL;
END $$;
--> statement-breakpoint
CREATE TRIGGER runs_insert AFTER INSERT ON runs REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION mark_stale_hours();
--> statement-breakpoint
CREATE TRIGGER runs_update AFTER UPDATE ON runs REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION mark_stale_hours();
--> statement-breakpoint
CREATE TRIGGER runs_delete AFTER DELETE ON runs REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION mark_stale_hours();
--> statement-breakpoint
CREATE TRIGGER steps_insert AFTER INSERT ON steps REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION mark_stale_hours();
--> statement-breakpoint
CREATE TRIGGER steps_update AFTER UPDATE ON steps REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION mark_stale_hours();
--> statement-breakpoint
CREATE TRIGGER steps_delete AFTER DELETE ON steps REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION mark_stale_hours();
--> statement-breakpoint
INSERT INTO stale_hours SELECT instance_id, date_trunc('hour', started_at, 'UTC') FROM runs UNION SELECT instance_id, date_trunc('hour', started_at, 'UTC') FROM steps;
