import type * as core from '@kith/core'
import type { Binding, Client } from '@kith/core/binding'

/** What a binding's tests lend the shared suite. */
export interface Harness {
  kith: Binding
  state<V>(initial: V): { get(): V; set(value: V): void }
  /** Runs `setup` as a component does, and gives the function that unmounts it. */
  mount(setup: () => void, provided?: Client): () => void
  effect(run: () => void): void
  derived<V>(compute: () => V): () => V
  /** Gives an element to a directive, as markup does. */
  attach(directive: core.TextBinding, element: HTMLInputElement): void
  /** Runs the effects that are due. */
  flush(): void
}
