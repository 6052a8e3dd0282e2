"use client";

import { createContext, type ReactNode, useContext, useEffect, useState } from "react";

const TICK_MS = 1000;
const Now = createContext(0);

/** Starts from the server's time, so that the first render in the browser matches the server's. */
export function ClockProvider({ serverNow, children }: { serverNow: number; children: ReactNode }): ReactNode {
  const [now, setNow] = useState(serverNow);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), TICK_MS);
    return () => clearInterval(timer);
  }, []);
  return <Now value={Math.max(now, serverNow)}>{children}</Now>;
}

export function useNow(): number {
  return useContext(Now);
}
