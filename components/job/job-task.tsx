"use client";

import { type ReactNode, useEffect, useRef, useState } from "react";
import type { Task } from "./task.ts";

/** Shows the start of a job's prompt or command, so that a long one does not push the runs off the screen. */
export function JobTask({ label, text }: Task): ReactNode {
  const paragraph = useRef<HTMLParagraphElement>(null);
  const [isOpen, setIsOpen] = useState(false);
  const [isCut, setIsCut] = useState(false);
  useEffect(() => {
    const element = paragraph.current;
    if (element === null || text === null) return;
    const observer = new ResizeObserver(() => setIsCut(element.scrollHeight > element.clientHeight));
    observer.observe(element);
    return () => observer.disconnect();
  }, [text]);
  return (
    <section aria-label={label}>
      <div className="flex gap-3 text-xs text-muted">
        <h2>{label}</h2>
        {(isCut || isOpen) && (
          <button type="button" className="link" aria-expanded={isOpen} onClick={() => setIsOpen(!isOpen)}>
            {isOpen ? "Show less" : "Show all"}
          </button>
        )}
      </div>
      {text === null ? (
        <p className="mt-0.5 text-muted">The gateway did not send it.</p>
      ) : (
        <p
          ref={paragraph}
          dir="auto"
          className={`mt-0.5 max-w-5xl wrap-anywhere ${isOpen ? "whitespace-pre-wrap" : "line-clamp-3 whitespace-pre-line"}`}
        >
          {isOpen ? text : text.replace(/\n{2,}/g, "\n")}
        </p>
      )}
    </section>
  );
}
