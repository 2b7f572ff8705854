<script lang="ts">
  import { onMount } from 'svelte'
  import { doc, init, type DocResult } from '../src/index.js'

  let counter = $state<DocResult<{ count: number }> | null>(null)
  let late = $state<DocResult<{ count: number }> | null>(null)
  let clicked = $state<DocResult<{ count: number }> | null>(null)

  onMount(async () => {
    init({ storage: false, broadcastChannel: false })
    counter = doc('counter', { count: 0 })
    await counter.whenReady()
    late = doc('counter', { count: 0 })
  })

  function add() {
    clicked = doc('counter', { count: 0 })
    clicked.change((draft) => draft.count++)
  }
</script>

<button onclick={add}>
  {counter?.status.ready}
  {counter?.data?.count}
  {late?.data?.count}
  {clicked?.data?.count}
</button>
