import type { Collection, Doc, PartInfo, Workspace } from '@kith/core'

type Part = Doc<object> | Collection<object>

/** A part with what it holds. */
export type Printed = PartInfo & ({ data: object } | { items: readonly object[] })

/** Gives a function that reads all of a workspace's parts. They stay open, and its result stays the same until one changes. */
export function partsReader(): (workspace: Workspace) => Promise<Printed[]> {
  const open = new Map<string, Part>()
  let last = { values: [] as unknown[], printed: [] as Printed[] }

  function partOf(workspace: Workspace, { name, kind, write }: PartInfo): Part {
    const key = `${kind} ${write} ${name}`
    const known = open.get(key)
    if (known && known.status.state !== 'deleted') return known
    known?.close()
    const part =
      kind === 'doc'
        ? workspace.doc(name, {}, { write: write as 'writer' | 'admin' })
        : workspace.collection<object>(name, { write })
    return open.set(key, part).get(key)!
  }

  return async function read(workspace) {
    const { parts } = workspace
    const objects = parts.map((part) => partOf(workspace, part))
    const failure = await Promise.all(objects.map((part) => part.whenReady())).then(
      () => null,
      (error: unknown) => error,
    )
    if (workspace.parts !== parts) return read(workspace)
    if (failure) throw failure
    const held = objects.map((part) => ('items' in part ? { items: part.items } : { data: part.data }))
    const values = [parts, ...held.map(({ items, data }) => items ?? data)]
    if (values.length !== last.values.length || values.some((value, at) => value !== last.values[at]))
      last = { values, printed: parts.map((part, at) => ({ ...part, ...held[at] }) as Printed) }
    return last.printed
  }
}
