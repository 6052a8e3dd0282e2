import type { ReactNode } from "react";

/** A list on a settings page, followed by `add`, the control that adds an item. */
export function ItemList({ add, children }: { add: ReactNode; children: ReactNode[] }): ReactNode {
  return (
    <>
      {children.length > 0 && <ul className="mb-3 divide-y rounded-lg border">{children}</ul>}
      {add}
    </>
  );
}

export function Item({ name, detail, children }: { name: string; detail: ReactNode; children: ReactNode }): ReactNode {
  return (
    <li className="flex flex-wrap items-center justify-end gap-x-2 py-2 pr-1.5 pl-3">
      <div className="min-w-40 flex-1">
        <p className="truncate font-medium">{name}</p>
        <p className="text-xs text-muted wrap-anywhere">{detail}</p>
      </div>
      <div className="flex shrink-0">{children}</div>
    </li>
  );
}
