CREATE TABLE "pending_reviews" (
	"instance_id" text NOT NULL,
	"run_id" text NOT NULL,
	CONSTRAINT "pending_reviews_instance_id_run_id_pk" PRIMARY KEY("instance_id","run_id")
);
--> statement-breakpoint
INSERT INTO pending_reviews SELECT instance_id, id FROM runs WHERE needs_review;--> statement-breakpoint
DROP INDEX "runs_to_review";--> statement-breakpoint
ALTER TABLE "runs" DROP COLUMN "needs_review";