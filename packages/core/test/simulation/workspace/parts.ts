// The parts of the simulated workspace, and how a device opens and reads them.

export const PARTS = [
  { name: 'cards', kind: 'collection', write: 'writer' },
  { name: 'notes', kind: 'doc', write: 'writer' },
  { name: 'comments', kind: 'collection', write: 'author' },
  { name: 'labels', kind: 'collection', write: 'admin' },
  { name: 'settings', kind: 'doc', write: 'admin' },
] as const

export const [CARDS, NOTES, COMMENTS, LABELS, SETTINGS] = PARTS

const opened = new WeakMap<object, Map<object, any>>()

/** The parts that have been opened on a workspace, and are not closed. */
export function openParts(workspace): Map<any, any> {
  if (!opened.has(workspace)) opened.set(workspace, new Map())
  return opened.get(workspace)
}

export function closePart(workspace, part) {
  openParts(workspace).get(part)?.close()
  openParts(workspace).delete(part)
}

/** Opens a part unless it is open. One that has been deleted is opened anew, as an app would. */
export function openPart(workspace, part) {
  const { name, kind, write } = part
  const parts = openParts(workspace)
  if (parts.get(part)?.status.state === 'deleted') closePart(workspace, part)
  if (!parts.has(part))
    parts.set(
      part,
      kind === 'doc' ? workspace.doc(name, {}, { write }) : workspace.collection(name, { write }),
    )
  return parts.get(part)
}

export const dataOf = (object) => object.items ?? object.data

/** Every write leaves one key that starts with `edit`. */
export const marksOf = (data): string[] => JSON.stringify(data ?? {}).match(/edit\d+/g) ?? []

/** The data of every part, by name. */
export async function readAll(world, workspace) {
  await world.until(workspace.whenReady())
  const objects = PARTS.map((part) => openPart(workspace, part))
  await world.until(Promise.all(objects.map((object) => object.whenReady())))
  return Object.fromEntries(PARTS.map(({ name }, at) => [name, dataOf(objects[at])]))
}
