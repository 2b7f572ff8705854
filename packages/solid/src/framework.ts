import type { Client } from '@kith/core'
import { attempt, checkClient, type Framework } from '@kith/core/binding'
// Only what Solid 1.9 and Solid 2 both have.
import {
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

const env = (import.meta as { env?: { SSR?: boolean; MODE?: string } }).env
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
  createMemo(() => compute(), { transparent: true } as never) as () => V

const memo: Framework['memo'] = (compute) =>
  outside(() => createRoot((dispose) => ({ read: quietMemo(compute), dispose })))

/** The server build's signals never compare values. */
function isServerBuild(): boolean {
  let hasCompared = false
  const [, set] = createSignal(0, { equals: () => (hasCompared = true) })
  outside(() => set(1))
  return !hasCompared
}

/** Solid's reactivity. */
export const solid: Framework = {
  isServer: typeof document === 'undefined' && isServerBuild(),
  isServerBundle: !!env?.SSR && env.MODE !== 'test',
  hasLiveRows: true,
  ownsSubscriptions: true,
  isRendering: () => !!getOwner(),
  provided: () => (getOwner() ? useContext(Context) : null),
  untrack: outside,
  own(start) {
    if (!getOwner()) return false
    onCleanup(start())
    return true
  },
  beacon(start) {
    const [track, ping] = outside(() =>
      createSignal(undefined, { equals: false, ownedWrite: true } as { equals: false }),
    )
    let readers = 0
    let stop: () => void
    return () => {
      if (!getOwner()) return
      if (readers++ === 0) stop = outside(() => start(() => void ping()))
      onCleanup(() => --readers === 0 && stop())
      track()
    }
  },
  select(compute) {
    if (!getOwner()) return false
    quietMemo(compute)()
    return true
  },
  memo,
  effect: (run) => memo(run).dispose,
}
