import type { Client } from '@kith/core'
import { Inspection } from '@kith/core/inspection'
import { draw, h, type Child } from './dom.js'
import { Place, type Scene } from './place.js'
import { STYLES } from './styles.js'
import { frame } from './views/frame.js'

/** Changes are gathered for at least this long, and for ten times as long as the last draw took. */
const GATHER_MS = 150

/** Nothing tells of a default client that has just been started, or of a time limit that has passed. */
const TICK_MS = 1000

/** The panel's life on a page. While it is collapsed it is one button, with no listener on the client and no timer. */
export class Panel {
  readonly #client: Client | undefined
  readonly #host = document.createElement('kith-inspector')
  readonly #root = this.#host.attachShadow({ mode: 'open' })
  readonly #place = new Place()
  #inspection: Inspection | null = null
  #timer: ReturnType<typeof setTimeout> | undefined
  #isDue = false
  #pause = GATHER_MS
  #did: string | null = null

  constructor(client: Client | undefined) {
    this.#client = client
    // Unlike a <style> element, this is not blocked by `style-src`. A test's DOM may lack it.
    if (typeof CSSStyleSheet === 'function' && 'replaceSync' in CSSStyleSheet.prototype) {
      const sheet = new CSSStyleSheet()
      sheet.replaceSync(STYLES)
      this.#root.adoptedStyleSheets = [sheet]
    }
    // The app's shortcuts must not fire on what is typed here.
    for (const type of ['keydown', 'keypress', 'keyup'])
      this.#host.addEventListener(type, (event) => event.stopPropagation())
    this.#host.addEventListener('keydown', (event) => {
      if (event.key === 'Escape' && this.#inspection) this.#toggle(event)
    })
    this.#draw()
    // Beside the body, which a framework may own whole, and which may not exist yet.
    document.documentElement.append(this.#host)
  }

  remove(): void {
    this.#stop()
    this.#host.remove()
  }

  #stop(): void {
    this.#inspection?.close()
    this.#inspection = null
    clearTimeout(this.#timer)
  }

  readonly #act: Scene['act'] = (change, focus) => (event) => {
    change(event)
    this.#draw()
    if (focus) this.#root.querySelector<HTMLElement>(focus)?.focus()
  }

  readonly #toggle = this.#act(() => {
    if (this.#inspection) this.#stop()
    else this.#inspection = new Inspection(this.#client, this.#changed)
  }, '.panel, .launcher')

  readonly #changed = (): void => {
    if (this.#isDue || !this.#inspection) return
    this.#isDue = true
    this.#drawIn(this.#pause)
  }

  #drawIn(ms: number): void {
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => this.#draw(), ms)
  }

  #draw(): void {
    const began = performance.now()
    this.#isDue = false
    // Before the work, so that one draw that throws is not the last.
    if (this.#inspection) this.#drawIn(Math.max(TICK_MS, this.#pause))
    draw(this.#root, this.#content())
    this.#pause = Math.max(GATHER_MS, 10 * (performance.now() - began))
  }

  #content(): Child {
    const inspection = this.#inspection
    if (!inspection)
      return h(
        'button',
        { class: 'launcher', 'aria-label': 'Open the Kith inspector', onclick: this.#toggle },
        'Kith',
      )
    const phase = inspection.update()
    if (phase !== 'ready') return frame(phase, this.#toggle)
    const client = inspection.client()
    if (this.#did !== client.me.did) this.#place.select(null)
    this.#did = client.me.did
    return frame({ inspection, client, place: this.#place, act: this.#act }, this.#toggle)
  }
}
