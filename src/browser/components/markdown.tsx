import { useEffect, useRef, type ReactNode } from 'react';
import { useAddress } from '../address';
import { request } from '../api/client';
import { localUrl } from '../api/server';
import { highlightBlock } from '../code/highlight-block';
import { ofType } from '../format';
import { Link } from '../generated/documents';
import { usePlace } from '../place';
import { ID_PREFIX, renderMarkdown } from './render-markdown';

/** A Markdown file of the repository, whose links and images are relative to its path. */
export function Markdown({ text, path }: { text: string; path: string }): ReactNode {
  const { repository, oid = '', at, link } = usePlace();
  const { hash } = useAddress();
  const article = useRef<HTMLElement>(null);
  useEffect(() => {
    const { content, images, blocks } = renderMarkdown(text, path, (target) => link('files', target));
    article.current?.replaceChildren(content);
    const show = async (element: Element): Promise<void> => {
      const [source, language] = [images.get(element), blocks.get(element)];
      if (language !== undefined) await highlightBlock(element, language);
      if (source === undefined) return;
      const url = ofType('Commit', (await request(Link, { repository, oid, path: source })).repository?.object)?.file
        ?.downloadUrl;
      if (url) element.setAttribute('src', localUrl(url));
    };
    const observer = new IntersectionObserver(
      (entries) => {
        for (const { target } of entries.filter(({ isIntersecting }) => isIntersecting)) {
          observer.unobserve(target);
          // Without it the page has the image's description, or plain code.
          show(target).catch(() => undefined);
        }
      },
      { rootMargin: '1000px' },
    );
    for (const element of [...images.keys(), ...blocks.keys()]) observer.observe(element);
    return () => observer.disconnect();
  }, [text, path, repository, oid, at]);
  useEffect(() => document.getElementById(ID_PREFIX + hash)?.scrollIntoView(), [hash, text]);
  return <article ref={article} className="markdown" />;
}
