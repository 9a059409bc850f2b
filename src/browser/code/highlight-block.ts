/** The parsers weigh as much as the rest of a page, so they wait until someone stays to read. */
const isBeingRead = new Promise((resolve) => {
  for (const name of ['scroll', 'pointermove', 'pointerdown', 'keydown'])
    addEventListener(name, resolve, { once: true });
});

/** Colours a block of code in rendered Markdown. */
export async function highlightBlock(block: Element, language: string): Promise<void> {
  await isBeingRead;
  const { languageNamed, tokenize } = await import('./languages');
  const text = block.textContent;
  const tokens = await tokenize(text, await languageNamed(language));
  const content = document.createDocumentFragment();
  let copied = 0;
  for (const [from, to, className] of tokens?.(0, text.length) ?? []) {
    content.append(
      text.slice(copied, from),
      Object.assign(document.createElement('span'), { className, textContent: text.slice(from, to) }),
    );
    copied = to;
  }
  block.replaceChildren(content, text.slice(copied));
}
