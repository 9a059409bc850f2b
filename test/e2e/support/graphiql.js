import { setTimeout } from 'node:timers/promises';

const MOST_PRESSES = 20;

/** Presses GraphiQL's run button, and chooses `operation` where the tab holds several. A stream has no `answer`. */
export async function runActiveTab(page, operation) {
  const isQuery = (request) => request.postData()?.includes('IntrospectionQuery') === false;
  const sending = page.waitForRequest(isQuery);
  // For a moment after a change of tab, GraphiQL looks for the last tab's operation, and sends nothing.
  for (let presses = 0; presses < MOST_PRESSES; presses++) {
    await page.locator('.graphiql-execute-button').click();
    if (operation) await page.getByRole('menuitem', { name: operation }).click();
    if (await Promise.race([sending, setTimeout(1000)])) break;
  }
  const request = await sending;
  const response = await request.response();
  const isWhole = response.headers()['content-type'].includes('json');
  return { operationName: request.postDataJSON().operationName, answer: isWhole ? await response.json() : undefined };
}

/** The whole text of the result pane, of which the page draws only what is in view. */
export function shownResult(page) {
  return page.evaluate(() =>
    globalThis.__MONACO.editor
      .getModels()
      .find(({ uri }) => uri.path.includes('response'))
      .getValue(),
  );
}
