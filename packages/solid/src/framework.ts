import type { Client } from '@kith/core'
import { attempt, checkClient, type Framework } from '@kith/core/binding'
// Only what Solid 1.9 and Solid 2 both have.
import {
  $PROXY,
  createComponent,
  createContext,
  createMemo,
  createRoot,
  createSignal,
  getOwner,
  onCleanup,
  runWithOwner,
  untrack,
  useContext,
} from 'solid-js'
import { hydration, skipHydration } from './hydration.js'

const env = (import.meta as { env?: { SSR?: boolean; MODE?: string } }).env
const nothing = (): void => {}
const Context = createContext<Client | null>(null)

/** Has the components below it use `client` in place of the default one. */
export function ClientProvider<Children>(props: { client: Client; children: Children }): Children {
  const Provider = (Context.Provider ?? Context) as (props: object) => never
  return createComponent(Provider, {
    value: checkClient(untrack(() => props.client)),
    get children() {
      return props.children
    },
  }) as Children
}

/** Runs with no owner and no listener. An error passes Solid by, which would hand it to a boundary. */
const outside = <V>(run: () => V): V => runWithOwner(null, () => untrack(() => attempt(run)))!()

/** Solid 1.9 takes a memo's options third. Solid 2 takes them second, and keeps this memo out of hydration. */
const quietMemo = <V>(compute: () => V): (() => V) =>
  createMemo(() => (skipHydration(), compute()), { transparent: true } as never) as () => V

const memo: Framework['memo'] = (compute) =>
  outside(() => createRoot((dispose) => ({ read: quietMemo(compute), dispose })))

/** The server build's signals never compare values, so it does not ask how. */
function isServerBuild(): boolean {
  let hasAsked = false
  createSignal(0, {
    get equals(): false {
      hasAsked = true
      return false
    },
  })
  return !hasAsked
}

/** `onCleanup`, or false where there is no owner or Solid 2 allows it no children, as in `onSettled`. */
function tryCleanup(run: () => void): boolean {
  if (!getOwner()) return false
  try {
    onCleanup(run)
    return true
  } catch {
    return false
  }
}

/** Solid's reactivity. */
export const solid: Framework = {
  isServer: typeof document === 'undefined' && isServerBuild(),
  isServerBundle: !!env?.SSR && env.MODE !== 'test',
  hasLiveRows: true,
  proxyKey: $PROXY,
  ownsSubscriptions: true,
  isRendering: () => !!getOwner(),
  provided: () => (getOwner() ? useContext(Context) : null),
  hydration,
  // Solid 2's `NotReadyError`, which Solid 1.9 does not export.
  isPending: (thrown) => thrown instanceof Error && thrown.message === '' && 'source' in thrown,
  untrack: outside,
  own(start) {
    let stop: (() => void) | undefined
    if (tryCleanup(() => stop?.())) stop = start()
    return !!stop
  },
  beacon(start) {
    const [track, ping] = outside(() =>
      createSignal(undefined, { equals: false, ownedWrite: true } as { equals: false }),
    )
    let readers = 0
    /** Readers that cannot say when they end. Each counts until the next ping, when it reads again or is gone. */
    let strays = 0
    let stop: () => void
    const leave = (count = 1): void => void (count > 0 && (readers -= count) === 0 && stop())
    const tell = (): void => {
      leave(strays)
      strays = 0
      ping()
    }
    return () => {
      if (!getOwner()) return
      if (readers++ === 0) stop = outside(() => start(tell))
      if (!tryCleanup(() => leave())) strays++
      track()
    }
  },
  select(compute) {
    if (!getOwner()) return false
    if (tryCleanup(nothing)) quietMemo(compute)()
    else compute()
    return true
  },
  memo,
  effect: (run) => memo(run).dispose,
}
