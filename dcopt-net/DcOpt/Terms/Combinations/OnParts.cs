namespace DcOpt;

/// <summary>
/// A sum of terms and sets on disjoint parts of x. Its prox is that of each part. A model takes it apart again, so
/// that each part shares a prox with whatever else acts on its entries, or else is coupled on its own.
/// </summary>
internal sealed class OnParts : Term, IPartwise
{
    // The traits that the sum has if all parts do.
    private const Traits Shared = Traits.ConvexFunction | Traits.Smooth | Traits.Prox | Traits.Set
        | Traits.SignFree | Traits.Shrinking | Traits.MaxOfAffine;

    // The traits that it has if any part does.
    private const Traits Spreading = Traits.CallsBack | Traits.InexactProjection;

    private TermOnPart[] parts;
    private double[] argument = [], result = [];

    /// <param name="size">The number of entries of x.</param>
    /// <param name="parts">Each with a positive weight, and entries that no other has.</param>
    public OnParts(int size, IReadOnlyList<(double Weight, Term Term, int[] Entries, Shape Shape)> parts)
    {
        this.parts = [.. parts.Select(part => new TermOnPart(part.Weight, part.Term, part.Entries, part.Shape))];
        Domain = new Shape(size);
        Require.That(parts.Count > 0, "parts must not be empty.");
        var isTaken = new bool[size];
        Traits shared = Shared, spreading = Traits.None;
        foreach (var (weight, term, entries, shape) in parts)
        {
            Require.Positive(weight);
            Require.Length(entries.Length, shape.Size, nameof(entries), "the shape needs");
            Shape.Common(shape, "its argument", term.Domain, term.Name);
            foreach (int j in entries)
            {
                Require.That(j >= 0 && j < size && !isTaken[j], "parts must be disjoint, and lie within x.");
                isTaken[j] = true;
            }

            shared &= term.Traits;
            spreading |= term.Traits & Spreading;
        }

        Traits = shared | spreading;
    }

    public override Shape Domain { get; }

    IReadOnlyList<TermOnPart> IPartwise.Parts => parts;

    internal override string Name => string.Join(" + ", parts.Select(part => part.Term.Name).Distinct());

    internal override Traits Traits { get; }

    internal override double Value(ReadOnlySpan<double> x)
    {
        double sum = 0;
        foreach (var (weight, term, entries, _) in parts)
            sum += weight * term.Value(entries.Gather(x, argument));
        return sum;
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double sum = 0;
        gradient.Clear();
        foreach (var (weight, term, entries, _) in parts)
        {
            Span<double> slope = result.AsSpan(0, entries.Length);
            sum += weight * term.Gradient(entries.Gather(x, argument), slope);
            Vec.Scale(weight, slope);
            entries.Scatter(slope, gradient);
        }

        return sum;
    }

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        v.CopyTo(u);
        foreach (var (weight, term, entries, _) in parts)
        {
            term.ProxAfresh(entries.Gather(v, argument), step * weight, null, result.AsSpan(0, entries.Length));
            entries.Scatter(result, u);
        }
    }

    internal override void ListInputs(CallerInputs inputs)
    {
        foreach (TermOnPart part in parts)
            part.Term.ListInputs(inputs);
    }

    private protected override void Prepare(Binding binding)
    {
        parts = [.. parts.Select(part => part with { Term = part.Term.Bind(new(part.Shape)) })];
        argument = new double[parts.Max(part => part.Entries.Length)];
        result = new double[argument.Length];
    }
}
