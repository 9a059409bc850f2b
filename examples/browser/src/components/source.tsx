import { Highlight, Prism } from 'prism-react-renderer';

/** Beyond this, colouring and a row for each line would hold up the page. */
const LONGEST_HIGHLIGHTED = 100_000;

/** The colours are in code.css. */
const NO_THEME = { plain: {}, styles: [] };

const LANGUAGES: Record<string, string> = { h: 'c', cc: 'cpp', rs: 'rust', mjs: 'js', cjs: 'js' };

/** Each token becomes a text node, so nothing in a file is ever read as HTML. */
export function Source({ path, text }: { path: string; text: string }) {
  if (text.length > LONGEST_HIGHLIGHTED) return <pre className="code plain">{text}</pre>;
  const extension = path.split('.').at(-1)?.toLowerCase() ?? '';
  const language = Object.hasOwn(LANGUAGES, extension) ? LANGUAGES[extension]! : extension;
  const isKnown = Object.hasOwn(Prism.languages, language) && typeof Prism.languages[language] === 'object';
  return (
    <Highlight code={text.replace(/\r?\n$/, '')} language={isKnown ? language : 'text'} theme={NO_THEME}>
      {({ tokens }) => (
        <pre className="code">
          {tokens.map((line, index) => (
            <div className="line" key={index}>
              <span className="number" data-number={index + 1} />
              <span>
                {line.map(({ types, content }, position) => (
                  <span key={position} data-token={types.join(' ')}>
                    {content}
                  </span>
                ))}
              </span>
            </div>
          ))}
        </pre>
      )}
    </Highlight>
  );
}
