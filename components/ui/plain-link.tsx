"use client";

import { useRouter } from "next/navigation";
import type { ComponentProps, MouseEvent, ReactNode } from "react";

/** True if the click asks for a new tab, a new window or a download, which the browser handles. */
export const isModifiedClick = ({ metaKey, ctrlKey, shiftKey, altKey }: MouseEvent): boolean =>
  metaKey || ctrlKey || shiftKey || altKey;

/**
 * A link to another page of the dashboard, for lists with hundreds of links. It navigates as Next's `Link` does, but
 * has none of the state for prefetching, which makes `Link` slow to render.
 */
export function PlainLink({ href, ...props }: Omit<ComponentProps<"a">, "onClick"> & { href: string }): ReactNode {
  const router = useRouter();
  const follow = (event: MouseEvent): void => {
    if (isModifiedClick(event)) return;
    event.preventDefault();
    router.push(href);
  };
  return <a href={href} {...props} onClick={follow} />;
}
