/** Presses GraphiQL's run button, and chooses `operation` where the tab holds several. */
export async function runActiveTab(page, operation) {
  const answered = page.waitForResponse((response) => {
    const body = response.request().postData();
    return body !== null && !body.includes('IntrospectionQuery');
  });
  await page.locator('.graphiql-execute-button').click();
  if (operation) await page.getByRole('menuitem', { name: operation }).click();
  const response = await answered;
  return { operationName: response.request().postDataJSON().operationName, answer: await response.json() };
}
