import { CircleCheck, CircleDashed, CircleHelp, CircleX, type LucideIcon } from "lucide-react";
import type { ReactNode } from "react";
import type { Task } from "@/db/enums.ts";
import { Panel } from "../ui/panel.tsx";

const OUTCOMES: Readonly<Record<Task["outcome"], { Icon: LucideIcon; label: string; colour: string; note?: string }>> =
  {
    ok: { Icon: CircleCheck, label: "Done", colour: "text-good" },
    failed: { Icon: CircleX, label: "Failed", colour: "text-bad" },
    missing: { Icon: CircleDashed, label: "No outcome", colour: "text-warn", note: "The reply has no line for it." },
    unknown: {
      Icon: CircleHelp,
      label: "Unknown",
      colour: "text-muted",
      note: "The reply was cut short before its line.",
    },
  };

/** The tasks of a cluster job's run, as its reply reported them. */
export function RunTasks({ tasks }: { tasks: Task[] }): ReactNode {
  const doneCount = tasks.filter(({ outcome }) => outcome === "ok").length;
  const numbered = tasks.map((task, index) => ({ ...task, number: index + 1 }));
  return (
    <Panel title="Tasks" note={`${doneCount} of ${tasks.length} done`}>
      <ol className="divide-y rounded-lg border">
        {numbered.map(({ number, name, outcome, detail }) => {
          const { Icon, label, colour, note } = OUTCOMES[outcome];
          return (
            <li key={number} className="grid grid-cols-[7rem_minmax(0,1fr)] items-start gap-x-3 px-3 py-1.5">
              <span className="flex items-center gap-2">
                <Icon aria-hidden="true" className={`size-3.5 shrink-0 ${colour}`} />
                <span className={outcome === "ok" ? "text-muted" : `font-medium ${colour}`}>{label}</span>
              </span>
              <span className="flex flex-wrap gap-x-3 wrap-anywhere">
                {name}
                <span className="text-muted">{detail ?? note}</span>
              </span>
            </li>
          );
        })}
      </ol>
    </Panel>
  );
}
