import DOMPurify from 'dompurify';
import GithubSlugger from 'github-slugger';
import { Marked } from 'marked';
import { decode } from '../address';

/** DOMPurify's, which keeps a document's names apart from the page's. */
export const ID_PREFIX = 'user-content-';
/** Stands for the repository's root while an address is resolved. */
const ROOT = 'https://repository.invalid';

const ALLOWED_TAGS =
  'a abbr b blockquote br code dd del details div dl dt em h1 h2 h3 h4 h5 h6 hr i img input ins kbd li mark ol p pre q s samp span strong sub summary sup table tbody td tfoot th thead tr tt ul var';
const ALLOWED_ATTRIBUTES =
  'align alt checked class colspan height href id name open rowspan src start title type width';

// The sanitiser drops these anyway, but merely parsing them makes a browser report a breach of the page's policy.
const withoutBreaches = (html: string): string =>
  html
    .replace(/<style\b.*?(?:<\/style\s*>|$)/gis, '')
    .replace(/<[a-z][^<>]*/gi, (tag) => tag.replace(/(?<=\s)(?:style|on[a-z]+)(?=\s*=)|(?<=<)base\b/gi, 'x-$&'));
const marked = new Marked({ gfm: true, renderer: { html: ({ text }) => withoutBreaches(text) } });

export interface RenderedMarkdown {
  readonly content: DocumentFragment;
  /** With the path in the repository that each is to show. None has a source yet. */
  readonly images: ReadonlyMap<Element, string>;
  /** With the language that each names. */
  readonly blocks: ReadonlyMap<Element, string>;
}

/** Hostile text as inert elements. `linkTo` gives the page of a path in the repository. */
export function renderMarkdown(text: string, path: string, linkTo: (path: string) => string): RenderedMarkdown {
  const content =
    DOMPurify.sanitize(marked.parse(text, { async: false }), {
      ALLOWED_TAGS: ALLOWED_TAGS.split(' '),
      ALLOWED_ATTR: ALLOWED_ATTRIBUTES.split(' '),
      ALLOW_DATA_ATTR: false,
      ALLOW_ARIA_ATTR: false,
      SANITIZE_NAMED_PROPS: true,
      RETURN_DOM_FRAGMENT: true,
    }) ?? new DocumentFragment();
  const base = `${ROOT}/${path.split('/').map(encodeURIComponent).join('/')}`;
  const resolve = (element: Element, name: string): URL | undefined => {
    const address = element.getAttribute(name) ?? '';
    return URL.canParse(address, base) ? new URL(address, base) : undefined;
  };

  const blocks = new Map<Element, string>();
  for (const element of content.querySelectorAll('[class]')) {
    const language = /^language-(\S+)$/.exec(element.className)?.[1];
    if (language && element.matches('pre > code')) blocks.set(element, language);
    element.removeAttribute('class');
  }
  for (const link of content.querySelectorAll('a')) {
    if (link.hasAttribute('name')) link.id = link.getAttribute('name') ?? '';
    const target =
      link.hasAttribute('href') && !link.getAttribute('href')?.startsWith('#') ? resolve(link, 'href') : undefined;
    if (target?.origin === ROOT) link.href = linkTo(decode(target.pathname.slice(1))) + target.hash;
    else if (target) link.rel = 'nofollow noreferrer';
  }
  const images = new Map<Element, string>();
  for (const image of content.querySelectorAll('img')) {
    const source = resolve(image, 'src');
    if (source?.protocol !== 'data:') image.removeAttribute('src');
    image.alt ||=
      decode(source?.protocol === 'data:' ? 'Image' : (source?.pathname.split('/').at(-1) ?? '')) || 'Image';
    if (source?.origin === ROOT) images.set(image, decode(source.pathname.slice(1)));
    else if (source?.protocol !== 'data:') image.replaceWith(standIn(image, source));
  }
  for (const input of content.querySelectorAll('input')) {
    if (input.type === 'checkbox')
      Object.assign(input, { disabled: true, ariaLabel: input.checked ? 'Done' : 'Not done' });
    else input.remove();
  }
  const slugger = new GithubSlugger();
  for (const heading of content.querySelectorAll('h1, h2, h3, h4, h5, h6'))
    heading.id ||= ID_PREFIX + slugger.slug(heading.textContent);
  // What may scroll sideways must be within the keyboard's reach.
  for (const wide of content.querySelectorAll<HTMLElement>('pre, table')) wide.tabIndex = 0;
  return { content, images, blocks };
}

/** Nothing is loaded from another origin, so such an image is a link to it. */
function standIn(image: HTMLImageElement, source: URL | undefined): Element {
  const isLink = !image.closest('a') && /^https?:$/.test(source?.protocol ?? '');
  const element = Object.assign(document.createElement(isLink ? 'a' : 'span'), {
    className: 'badge',
    textContent: image.alt,
  });
  return isLink ? Object.assign(element, { href: source?.href, rel: 'nofollow noreferrer' }) : element;
}
