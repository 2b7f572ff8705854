<!-- @component A modal dialog. It is open for as long as it is mounted. -->
<script lang="ts">
  import type { Snippet } from 'svelte'
  import { closeOnBack } from './back.js'
  import IconButton from './IconButton.svelte'

  let { title, onclose, children }: { title: string; onclose: () => void; children: Snippet } = $props()

  const id = $props.id()
  let dialog: HTMLDialogElement

  $effect(() => {
    const opener = document.activeElement as HTMLElement | null
    dialog.showModal()
    return () => opener?.focus()
  })
  $effect(() => closeOnBack(() => onclose()))
</script>

<dialog bind:this={dialog} aria-labelledby={id} closedby="any" {onclose}>
  <h2 {id}><bdi>{title}</bdi></h2>
  <div class="stack">{@render children()}</div>
  <!-- It comes last, so that the first field gets the focus. -->
  <div class="dismiss"><IconButton icon="close" label="Close" onclick={() => dialog.close()} /></div>
</dialog>

<style>
  dialog {
    width: min(32rem, 100vw - 1.25rem);
    max-width: none;
    max-height: calc(100dvh - 1.25rem);
    padding: clamp(1rem, 4vw, 1.5rem);
    border: 1px solid var(--line);
    border-radius: 16px;
    background: var(--surface);
    color: var(--text);
    box-shadow: 0 24px 60px #0004;
  }
  dialog::backdrop {
    background: #0007;
  }
  h2 {
    margin: 0 2.5rem 1rem 0;
    font-size: 1.2rem;
  }
  .dismiss {
    position: absolute;
    top: clamp(0.6rem, 3vw, 1.1rem);
    right: 0.75rem;
  }
</style>
