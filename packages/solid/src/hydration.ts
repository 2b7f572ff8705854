import type { Hydration } from '@kith/core/binding'
import { createSignal, getOwner, runWithOwner, sharedConfig } from 'solid-js'

/** Solid 1.9 has `context` and `done`. Solid 2 has the others. */
const config = sharedConfig as {
  context?: unknown
  done?: boolean
  hydrating?: boolean
  isClaiming?(): boolean
}

const isUnderWay = (): boolean => config.hydrating ?? (!!config.context && !config.done)

/** A part that hydrates late may make others run again. Those must not go back to the server's values. */
const pastHydration = new WeakSet<object>()
let current: Hydration | null = null

function begin(): Hydration {
  const [track, ping] = createSignal(undefined, { equals: false, ownedWrite: true } as { equals: false })
  const over = new Promise<void>((resolve) => {
    const end = (): void => {
      // Each part hydrates in one go. But Solid 2 also counts the wait for a page's first modules.
      if (isUnderWay()) return void setTimeout(end)
      current = null
      ping()
      resolve()
    }
    queueMicrotask(end)
  })
  return { track, over }
}

/** Keeps the calling computation out of every hydration from now on. */
export const skipHydration = (): void => void pastHydration.add(getOwner()!)

/** The hydration that the caller is part of. Solid takes the server's HTML to be right, and corrects none of it. */
export function hydration(): Hydration | null {
  const owner = getOwner()
  if (!owner || pastHydration.has(owner)) return null
  if (isUnderWay() && config.isClaiming?.() !== false) return (current ??= runWithOwner(null, begin)!)
  skipHydration()
  return null
}
