// Each open dialog has an entry in the browser's history, so that Back closes it and leaves the page alone.
import { pushState } from '$app/navigation'
import { page } from '$app/state'
import { tick } from 'svelte'

/** What closes each open dialog, the topmost last. */
const open: (() => void)[] = []
/** Set while this module is going back. A navigation that began meanwhile would be cut off. */
let goingBack: { done: Promise<void>; end(): void } | null = null

const entries = (): number => page.state.dialogs ?? 0

/** Adds or drops entries until there is one for each dialog. */
function match(): void {
  if (goingBack) return
  // eslint-disable-next-line svelte/no-navigation-without-resolve -- the address stays, with its fragment
  while (entries() < open.length) pushState(location.href, { dialogs: entries() + 1 })
  if (entries() === open.length) return
  let end!: () => void
  goingBack = { done: new Promise((resolve) => (end = resolve)), end }
  history.go(open.length - entries())
}

function closeFrom(depth: number): void {
  for (const close of open.splice(depth).reverse()) close()
}

// The router listens too, and has to have set `page.state` first.
addEventListener('popstate', () =>
  setTimeout(() => {
    const own = goingBack
    goingBack = null
    if (!own) closeFrom(entries())
    match()
    own?.end()
  }),
)

/** Has Back call `close`, until the function that it gives is called. */
export function closeOnBack(close: () => void): () => void {
  open.push(close)
  void tick().then(match)
  return () => {
    if (!open.includes(close)) return
    open.splice(open.indexOf(close), 1)
    void tick().then(match)
  }
}

/** Closes every dialog, and resolves once the history is as it was before them. */
export async function closeDialogs(): Promise<void> {
  closeFrom(0)
  match()
  while (goingBack) await goingBack.done
}
