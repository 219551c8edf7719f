namespace DcOpt;

/// <summary>
/// An expression sorted by what a method can do with each term:
/// f(x) + P(x) − g(x) + Σ Pᵢ(cᵢ(x)), with f smooth, P and each Pᵢ having a prox, and g having only convex kinks.
/// As an <see cref="IObjective"/> it is everything but P and the couplings.
/// </summary>
internal sealed class Problem : IObjective
{
    // An entry of x is small below this share of x, of the start, and of 1.
    private const double SmallShare = 0.01;

    // The multiply-adds that each entry of x or of a row costs, whatever the terms.
    private const long WorkPerEntry = 10;

    public required Binding Binding { get; init; }

    /// <summary>f.</summary>
    public required TermSum Smooth { get; init; }

    /// <summary>The differentiable terms of the model, if f has lost some to g or gained parts of others.</summary>
    public TermSum? SmoothAsWritten { get; init; }

    /// <summary>P.</summary>
    public required ProxPart Simple { get; init; }

    /// <summary>g, with positive weights.</summary>
    public required TermSum Subtracted { get; init; }

    /// <summary>Added terms known only by values and subgradients.</summary>
    public required TermSum Opaque { get; init; }

    public required Coupling[] Couplings { get; init; }

    /// <summary>A quadratic that was added to both f and g to make g convex, if any.</summary>
    public TermSum? Convexification { get; init; }

    /// <summary>What a method has added to form a subproblem.</summary>
    public ProximalTerm? ProximalTerm { get; init; }

    /// <summary>Whether any term runs the caller's code.</summary>
    public bool CallsBack { get; init; }

    public bool RoundsToSingles => Binding.RoundsToSingles;

    public int Size => Binding.Shape.Size;

    /// <summary>The number of multipliers.</summary>
    public int RowCount => Couplings is [.., Coupling last] ? last.Offset + last.Size : 0;

    /// <summary>Work arrays for x and for all rows. Any call on this problem may overwrite them.</summary>
    public double[] Scratch => field ??= new double[Size];

    /// <inheritdoc cref="Scratch"/>
    public double[] RowScratch => field ??= new double[RowCount];

    public bool IsConstrained => Array.Exists(Couplings, coupling => coupling.IsSet);

    public bool HasOnlyAffineMaps => Array.TrueForAll(Couplings, coupling => coupling.Map.IsAffine);

    /// <summary>Multiply-adds in one evaluation of everything.</summary>
    public long Work => Smooth.Parts.Sum(part => part.Term.Work)
        + Couplings.Sum(coupling => coupling.Map.Work)
        + WorkPerEntry * ((long)Size + RowCount);

    /// <summary>The size below which an entry of x counts as small. It is 0 only if x and the start are.</summary>
    public double Small(ReadOnlySpan<double> x) => SmallShare * Math.Min(1, Math.Max(Vec.MaxAbs(x), Binding.StartSize));

    public double Value(ReadOnlySpan<double> x) =>
        Smooth.Value(x) + Opaque.Value(x) - Subtracted.Value(x) + (ProximalTerm?.Value(x) ?? 0);

    public double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = Smooth.Gradient(x, gradient);
        value += Add(Opaque, 1, x, gradient);
        value += Add(Subtracted, -1, x, gradient);
        return value + (ProximalTerm?.AddGradient(x, gradient) ?? 0);
    }

    /// <summary>The whole objective at a point in the domain of P. Sets count as 0.</summary>
    public double Objective(ReadOnlySpan<double> x)
    {
        double value = Value(x) + Simple.Value(x);
        foreach (Coupling coupling in Couplings)
        {
            if (coupling.IsSet)
                continue;
            Span<double> rows = coupling.Rows(RowScratch);
            coupling.Map.Apply(x, rows);
            value += coupling.Outer.Value(rows);
        }

        return value;
    }

    /// <summary>gradient += Σ Jᵢᵀyᵢ.</summary>
    public void AddAdjoints(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, Span<double> gradient)
    {
        foreach (Coupling coupling in Couplings)
        {
            coupling.Map.Adjoint(x, coupling.Rows(multipliers), Scratch);
            Vec.AddScaled(1, Scratch, gradient);
        }
    }

    /// <summary>The same problem with a proximal term, perhaps without g or with other parts.</summary>
    public Problem With(
        ProximalTerm? proximalTerm,
        bool keepSubtracted,
        ProxPart? simple = null,
        Coupling[]? couplings = null,
        TermSum? smooth = null) => new()
        {
            Binding = Binding,
            Smooth = smooth ?? Smooth,
            Simple = simple ?? Simple,
            Subtracted = keepSubtracted ? Subtracted : new TermSum([], Size),
            Opaque = Opaque,
            Couplings = couplings ?? Couplings,
            ProximalTerm = proximalTerm,
            CallsBack = CallsBack,
        };

    /// <summary>Only P and the couplings, and a proximal term.</summary>
    public Problem WithoutFunctions(ProximalTerm? proximalTerm)
    {
        var none = new TermSum([], Size);
        return new()
        {
            Binding = Binding,
            Smooth = none,
            Subtracted = none,
            Opaque = none,
            Simple = Simple,
            Couplings = Couplings,
            ProximalTerm = proximalTerm,
        };
    }

    public CallerInputs ListInputs()
    {
        var inputs = new CallerInputs();
        foreach (Summand part in Smooth.Parts.Concat(Subtracted.Parts).Concat(Opaque.Parts))
            part.Term.ListInputs(inputs);
        Simple.Core?.ListInputs(inputs);
        foreach (Coupling coupling in Couplings)
            coupling.Map.ListInputs(inputs);
        return inputs;
    }

    private double Add(TermSum terms, double sign, ReadOnlySpan<double> x, Span<double> gradient)
    {
        if (terms.IsEmpty)
            return 0;
        double value = terms.Gradient(x, Scratch);
        Vec.AddScaled(sign, Scratch, gradient);
        return sign * value;
    }
}
