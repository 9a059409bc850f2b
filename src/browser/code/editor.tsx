import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { syntaxHighlighting } from '@codemirror/language';
import { Compartment, EditorState } from '@codemirror/state';
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import { useEffect, useEffectEvent, useRef, type ReactNode } from 'react';
import { NONCE } from '../api/server';
import { languageOfFile } from './languages';

const language = new Compartment();

/** Line ends stay as they are: a file that has only CRLF gets it on new lines too. */
export function Editor({
  initialText,
  path,
  onChange,
}: {
  initialText: string;
  path: string;
  onChange: (text: string) => void;
}): ReactNode {
  const parent = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(undefined);
  const report = useEffectEvent(onChange);
  useEffect(() => {
    const lineEnd = initialText.includes('\r\n') && !/(?<!\r)\n/.test(initialText) ? '\r\n' : '\n';
    const extensions = [
      EditorView.cspNonce.of(NONCE),
      EditorState.lineSeparator.of(lineEnd),
      EditorView.clipboardInputFilter.of((pasted) => pasted.replace(/\r?\n/g, lineEnd)),
      EditorView.contentAttributes.of({ 'aria-label': 'File content', tabindex: '0' }),
      EditorView.updateListener.of(({ docChanged, state }) => docChanged && report(state.sliceDoc())),
      lineNumbers(),
      highlightSpecialChars(),
      history(),
      keymap.of([...defaultKeymap, ...historyKeymap]),
      syntaxHighlighting(classHighlighter),
      language.of([]),
    ];
    const editor = (view.current = new EditorView({
      doc: initialText,
      extensions,
      parent: parent.current as HTMLElement,
    }));
    return () => editor.destroy();
  }, [initialText]);
  useEffect(() => {
    // Without it the text is only not coloured.
    languageOfFile(path)?.then(
      (support) => view.current?.dispatch({ effects: language.reconfigure(support) }),
      () => undefined,
    );
  }, [path, initialText]);
  return <div className="editor" ref={parent} />;
}
