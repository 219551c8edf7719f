namespace DcOpt;

/// <summary>
/// The map whose entries are the values of some terms; at a kink, a subgradient stands in the Jacobian.
/// </summary>
internal sealed class TermMap : DenseJacobianMap
{
    private readonly Traits shared = ~Traits.None;

    public TermMap(IReadOnlyList<Term> terms)
    {
        ArgumentNullException.ThrowIfNull(terms);
        Require.That(terms.Count > 0, "terms must not be empty.");
        Terms = [.. terms];
        foreach (Term term in Terms)
        {
            Require.That(
                term?.Is(Traits.Gradient) == true,
                $"terms must be functions with a gradient or subgradient, which {term?.Name ?? "null"} is not.");
            Domain = Shape.Common(Domain, "an earlier term", term!.Domain, term.Name);
            shared &= term.Traits;
            CallsBack |= term.Is(Traits.CallsBack);
            Depth = Math.Max(Depth, term.Depth);
        }

        Range = new Shape(Terms.Length);
    }

    public override Shape? Domain { get; }

    public Term[] Terms { get; private set; }

    internal override string Name => "terms";

    internal override Shape Range { get; }

    internal override bool IsSmooth => shared.HasFlag(Traits.Differentiable);

    internal override bool IsConvex => shared.HasFlag(Traits.Convex);

    internal override bool CallsBack { get; }

    internal override int Depth { get; }

    internal override bool HasCurvature => shared.HasFlag(Traits.Hessian);

    internal override long Work => Terms.Sum(term => term.Work);

    internal override void AddCurvature(ReadOnlySpan<double> x, ReadOnlySpan<double> y, HessianSink hessian)
    {
        for (int i = 0; i < y.Length; i++)
        {
            if (y[i] != 0)
                Terms[i].AddHessian(x, y[i], hessian);
        }
    }

    internal override void ListInputs(CallerInputs inputs)
    {
        foreach (Term term in Terms)
            term.ListInputs(inputs);
    }

    private protected override bool Evaluate(ReadOnlySpan<double> x, Span<double> result)
    {
        for (int i = 0; i < Terms.Length; i++)
            result[i] = Terms[i].Gradient(x, Entries().AsSpan(i * x.Length, x.Length));
        return true;
    }

    private protected override void Prepare(Binding binding)
    {
        base.Prepare(binding);
        Terms = [.. Terms.Select(term => term.Bind(binding))];
    }
}
