import { useEffect, useEffectEvent, useState, type RefCallback } from 'react';

/** Whether an element has come near the screen, so that what is far below costs nothing. */
export function useHasAppeared(): [boolean, RefCallback<Element>] {
  const [element, setElement] = useState<Element | null>(null);
  const [hasAppeared, setHasAppeared] = useState(false);
  useEffect(() => {
    if (!element || hasAppeared) return undefined;
    const observer = new IntersectionObserver(
      (entries) => setHasAppeared(entries.some(({ isIntersecting }) => isIntersecting)),
      { rootMargin: '600px' },
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, [element, hasAppeared]);
  return [hasAppeared, setElement];
}

/** The value, once it has stayed the same for a moment. */
export function useSettled<T>(value: T, milliseconds = 120): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), milliseconds);
    return () => clearTimeout(timer);
  }, [value, milliseconds]);
  return settled;
}

/** A single key, pressed anywhere but in a field or a dialog. */
export function useShortcut(key: string, act: () => void): void {
  const actNow = useEffectEvent(act);
  useEffect(() => {
    const listen = (event: KeyboardEvent): void => {
      const isTyping = (event.target as Element).closest('input, textarea, select, dialog, [contenteditable]');
      if (event.key !== key || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      actNow();
    };
    addEventListener('keydown', listen);
    return () => removeEventListener('keydown', listen);
  }, [key]);
}

export function useTitle(...parts: string[]): void {
  const title = [...parts.filter(Boolean), 'Packgate'].join(' · ');
  useEffect(() => void (document.title = title), [title]);
}

/** The result of some work, which starts anew when its key changes. Undefined until it is done. */
export function useLoaded<T>(
  key: unknown,
  load: (signal: AbortSignal) => Promise<T> | undefined,
): T | Error | undefined {
  const [state, setState] = useState<{ key: unknown; value: T | Error }>();
  const loadNow = useEffectEvent(load);
  useEffect(() => {
    const controller = new AbortController();
    const end = (value: T | Error): void => {
      if (!controller.signal.aborted) setState({ key, value });
    };
    loadNow(controller.signal)?.then(end, (error: unknown) => end(error as Error));
    return () => controller.abort();
  }, [key]);
  return state && state.key === key ? state.value : undefined;
}
