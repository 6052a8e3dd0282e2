"use client";

import { Search } from "lucide-react";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { handleShortcut } from "./list-keys.ts";
import { Palette } from "./palette.tsx";
import { useIsHydrated } from "./preferences.tsx";

/** Opens the command palette, and registers the global keyboard shortcuts. */
export function PaletteButton(): ReactNode {
  const [isOpen, setIsOpen] = useState(false);
  const focusBefore = useRef<Element | null>(null);
  const isMac = useIsHydrated() && /Mac|iPhone|iPad/.test(navigator.userAgent);
  const toggle = (): void => {
    if (!isOpen) focusBefore.current = document.activeElement;
    setIsOpen(!isOpen);
  };
  useEffect(() => {
    const listener = (event: KeyboardEvent): void => handleShortcut(event, toggle);
    document.addEventListener("keydown", listener);
    return () => document.removeEventListener("keydown", listener);
  });
  useEffect(() => {
    if (!isOpen && focusBefore.current instanceof HTMLElement) focusBefore.current.focus({ preventScroll: true });
  }, [isOpen]);
  return (
    <>
      <button
        type="button"
        onClick={toggle}
        aria-label="Go to a job, run or page"
        aria-keyshortcuts="Control+K Meta+K"
        className="flex h-7 shrink-0 items-center gap-2 rounded-md px-1.5 text-muted hover:bg-hover hover:text-ink lg:-mr-2 lg:w-44 lg:border lg:border-edge lg:px-2"
      >
        <Search aria-hidden="true" className="size-4 lg:size-3.5" />
        <span className="max-lg:hidden">Go to</span>
        <kbd className="ml-auto font-sans text-xs max-lg:hidden">{isMac ? "⌘K" : "Ctrl K"}</kbd>
      </button>
      {isOpen && <Palette onClose={toggle} />}
    </>
  );
}
