export async function collectItems(listing) {
  const items = [];
  for await (const batch of listing.scan({ reverse: false, batchSize: 1024 })) items.push(...batch);
  return items;
}
