"use client";

import { Download } from "lucide-react";
import { useSearchParams } from "next/navigation";
import { DropdownMenu as Menu } from "radix-ui";
import type { ReactNode } from "react";
import { Button } from "../ui/button.tsx";

const FORMATS = { csv: "CSV, for a spreadsheet", jsonl: "JSON Lines" };

export function DownloadMenu(): ReactNode {
  const current = useSearchParams();
  const linkTo = (format: string): string => {
    const parameters = new URLSearchParams(current);
    parameters.delete("cursor");
    parameters.set("format", format);
    return `/api/v1/runs/export?${parameters}`;
  };
  return (
    <Menu.Root modal={false}>
      <Menu.Trigger asChild>
        <Button look="quiet">
          <Download aria-hidden="true" className="size-3.5" />
          <span className="max-sm:sr-only">Download</span>
        </Button>
      </Menu.Trigger>
      <Menu.Portal>
        <Menu.Content align="end" sideOffset={6} collisionPadding={8} className="floating w-52 p-1">
          <Menu.Label className="px-2 py-1 text-xs text-muted">Every run that matches</Menu.Label>
          {Object.entries(FORMATS).map(([format, label]) => (
            <Menu.Item
              key={format}
              asChild
              className="flex h-8 items-center rounded px-2 outline-none data-highlighted:bg-hover"
            >
              <a href={linkTo(format)} download>
                {label}
              </a>
            </Menu.Item>
          ))}
        </Menu.Content>
      </Menu.Portal>
    </Menu.Root>
  );
}
