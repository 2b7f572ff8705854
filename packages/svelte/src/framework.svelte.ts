import type { Client } from '@kith/core'
import { checkClient, type Framework } from '@kith/core/binding'
import { getContext, setContext, untrack } from 'svelte'
import { createSubscriber, SvelteSet } from 'svelte/reactivity'

const CLIENT = Symbol('Kith client')
const env = (import.meta as { env?: { SSR?: boolean; MODE?: string } }).env

/**
 * Has this component, and those below it, use `client` in place of the default one. Call it during setup. Closing the
 * client is up to you, as with `onDestroy(client.close)`.
 */
export function provideClient<C extends Client>(client: C): C {
  return setContext(CLIENT, checkClient(client))
}

/** The provided client, in a list; `null` where Svelte has no component to ask. */
function context(): [unknown] | null {
  try {
    return [getContext(CLIENT)]
  } catch {
    return null
  }
}

// The server build has no reactive collections.
const isServer = (SvelteSet as unknown) === Set

type Maker = <V>(compute: () => V) => () => V

/**
 * A derived value dies with the effect that it was made in, and the reaction that made it cannot depend on it.
 * So ours are made inside another, which runs once, descends from this module, and leaves a successor.
 */
function maker(): Maker {
  let wanted: () => unknown
  const made = $derived.by(() => {
    derive = maker()
    const value = $derived.by(wanted)
    return () => value
  })
  return <V>(compute: () => V) => ((wanted = compute), untrack(() => made) as () => V)
}

let derive: Maker = isServer ? (compute) => compute : maker()

/** Svelte's reactivity. No rune runs in the server build, so plain Node can load this file uncompiled. */
export const svelte: Framework = {
  isServer,
  isServerBundle: !!env?.SSR && env.MODE !== 'test',
  hasLiveRows: false,
  // The store contract leaves unsubscribing to the subscriber.
  ownsSubscriptions: false,
  isRendering: () => context() !== null,
  provided: () => context()?.[0],
  // Svelte corrects the server's HTML as it hydrates.
  hydration: () => null,
  isPending: () => false,
  untrack,
  own(start) {
    try {
      $effect.pre(() => untrack(start))
      return true
    } catch {
      // A module, a handler, or code after an `await`.
      return false
    }
  },
  beacon: createSubscriber,
  select(compute) {
    if (!$effect.tracking()) return false
    derive(compute)()
    return true
  },
  // Unread, a derived value is garbage, so there is nothing to dispose of.
  memo: (compute) => ({ read: derive(compute), dispose() {} }),
  effect: (run) =>
    $effect.root(() => {
      $effect.pre(run)
    }),
}
