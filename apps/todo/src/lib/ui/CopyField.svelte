<script lang="ts">
  import { copyFrom } from './copy.js'

  let { label, value, rows }: { label: string; value: string; rows?: number } = $props()

  const id = $props.id()
  let field: HTMLInputElement | HTMLTextAreaElement | undefined = $state()
  let last = $state<{ value: string; worked: boolean }>()
  const worked = $derived(last?.value === value ? last.worked : undefined)

  async function copy() {
    last = { value, worked: await copyFrom(field!) }
  }
</script>

<div class="field">
  <label for={id}>{label}</label>
  <div class="row">
    {#if rows}
      <textarea {id} bind:this={field} readonly {rows} {value} spellcheck="false"></textarea>
    {:else}
      <input {id} bind:this={field} readonly {value} onfocus={() => field?.select()} />
    {/if}
    <button type="button" class="button" aria-live="polite" onclick={copy}
      >{worked ? 'Copied' : 'Copy'}</button
    >
  </div>
  {#if worked === false}
    <small role="alert">This browser would not copy it. It is selected, so you can copy it by hand.</small>
  {/if}
</div>

<style>
  .row {
    align-items: start;
  }
  input,
  textarea {
    flex: 1 1 11rem;
    width: 0;
    font-family: ui-monospace, monospace;
    font-weight: 400;
  }
  textarea {
    flex-basis: 18rem;
    field-sizing: content;
  }
</style>
