import type { ReactNode } from "react";
import { errorLabelOf, errorTextOf } from "@/format/diagnosis.ts";
import type { Change, Claim, Diagnosis } from "@/health/diagnosis/types.ts";
import { Time } from "../time/time.tsx";
import { TextLink } from "../ui/text-link.tsx";

interface Props {
  diagnosis: Diagnosis;
  /** Adds a row that names the diagnosed job, for a page that is about several jobs. */
  showsJobName?: boolean;
  /** Leaves out the error and the next step, because an incident's page already shows them. */
  isInIncident?: boolean;
}

const LINK_LABELS: readonly [RegExp, string][] = [
  [/^\/runs\/.+\/compare/, "Compare"],
  [/^\/runs\//, "Run"],
  [/^\/runs/, "Runs"],
  [/^\/instances/, "Gateway"],
  [/^\/repairs/, "Repairs"],
];

export function DiagnosisPanel({ diagnosis, showsJobName = false, isInIncident = false }: Props): ReactNode {
  const { job, failure, conclusion, changes, laterChanges, others, previous, recovery, nextStep } = diagnosis;
  if (failure === null || conclusion === null) return null;
  return (
    <section aria-label="Why it broke" className="rounded-lg border px-3 py-2.5 wrap-anywhere">
      <div>
        <h2 className="inline font-semibold">{conclusion.text}</h2> <EvidenceLink href={conclusion.href} />
      </div>
      <dl className="mt-1.5 grid grid-cols-1 gap-x-4 sm:grid-cols-[max-content_minmax(0,1fr)] sm:gap-y-1">
        {showsJobName && (
          <Row label="Latest job">
            <TextLink href={`/jobs/${job.id}`}>{job.name}</TextLink>
          </Row>
        )}
        <Row label="What">
          {failure.text}{" "}
          <span className="text-muted">
            {failure.runs > 1 ? "First bad run " : "Bad run "}
            <TextLink href={`/runs/${failure.firstBadRunId}`}>
              <Time at={failure.since} />
            </TextLink>
            {failure.lastGoodRunId !== null && (
              <>
                , last good run{" "}
                <TextLink href={`/runs/${failure.lastGoodRunId}`}>
                  <Time at={failure.lastGoodAt} />
                </TextLink>
              </>
            )}
          </span>
        </Row>
        {failure.error && !isInIncident && (
          <Row label={errorLabelOf(failure.problem)}>
            <Statement claim={{ text: errorTextOf(failure.problem, failure.error), href: failure.href }} />
          </Row>
        )}
        <Changes label="Changed" changes={changes} />
        <Changes label="Changed later" changes={laterChanges} />
        {Object.entries({ "Other jobs": others, Before: previous, Recovery: recovery }).map(
          ([label, claim]) =>
            claim && (
              <Row key={label} label={label}>
                <Statement claim={claim} />
              </Row>
            ),
        )}
        {nextStep && !isInIncident && <Row label="Next step">{nextStep}</Row>}
      </dl>
    </section>
  );
}

function Row({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <>
      <dt className="text-muted max-sm:mt-2 max-sm:text-xs">{label}</dt>
      <dd>{children}</dd>
    </>
  );
}

function Changes({ label, changes }: { label: string; changes: Change[] }): ReactNode {
  if (changes.length === 0) return null;
  return (
    <Row label={label}>
      <ul className="flex flex-col gap-1">
        {changes.map((change) => (
          <li key={change.text + change.at}>
            <Statement claim={change} />
          </li>
        ))}
      </ul>
    </Row>
  );
}

/** Shows a claim: one statement of the diagnosis, with a link to the page that has its evidence. */
function Statement({ claim: { text, href, at } }: { claim: Claim & { at?: number | null } }): ReactNode {
  return (
    <>
      {text}{" "}
      <span className="whitespace-nowrap text-muted">
        {typeof at === "number" && (
          <>
            <Time at={at} /> ·{" "}
          </>
        )}
        <EvidenceLink href={href} />
      </span>
    </>
  );
}

function EvidenceLink({ href }: { href: string }): ReactNode {
  return (
    <TextLink href={href} className="text-muted">
      {LINK_LABELS.find(([path]) => path.test(href))?.[1] ?? "Job"}
    </TextLink>
  );
}
