import { keysOf } from "./labels.ts";

interface Props<Value extends string> {
  label: string;
  options: Record<Value, string>;
  value: Value;
  onChange: (value: NoInfer<Value>) => void;
}

/** One of a few values, as a row of radio buttons. */
export function Choice<Value extends string>({ label, options, value, onChange }: Props<Value>) {
  return (
    <fieldset className="choice">
      <legend>{label}</legend>
      <div>
        {keysOf(options).map((key) => (
          <label key={key}>
            <input type="radio" name={label} checked={key === value} onChange={() => onChange(key)} />
            {options[key]}
          </label>
        ))}
      </div>
    </fieldset>
  );
}
