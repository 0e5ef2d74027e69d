// The files of a folder that is dropped or chosen, each with its path.

// What a computer leaves on a card, and may not let a page read.
const CLUTTER = /^(\.|System Volume Information$|\$RECYCLE\.BIN$)/i;

export async function filesUnder(entry) {
  if (CLUTTER.test(entry.name)) return [];
  if (entry.isFile) return [{ path: entry.fullPath.slice(1), file: await new Promise((...ends) => entry.file(...ends)) }];
  const [reader, found] = [entry.createReader(), []];
  // A folder is listed a hundred entries at a time.
  for (let batch; (batch = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
    found.push(...(await Promise.all(batch.map(filesUnder))).flat());
  }
  return found;
}

export const listed = (files) =>
  [...files]
    .map((file) => ({ path: file.webkitRelativePath || file.name, file }))
    .filter(({ path }) => !path.split("/").some((part) => CLUTTER.test(part)));
