namespace DcOpt;

/// <summary>The gradient of the Lagrangian without P, and the sizes of the gradients that cancel in it.</summary>
/// <param name="problem">The problem.</param>
/// <param name="part">A work array as long as x.</param>
internal sealed class GradientBalance(Problem problem, double[] part)
{
    // At its zeros L0 or Lp admits any multiplier; beyond this many slopes one no longer adds to the scale.
    private const double MostSlopes = 100;

    private double[] beforeSubtracted = [], objectiveSizes = [];

    /// <summary>∇f − ξ + Σ Jᵢᵀyᵢ.</summary>
    public double[] Total { get; } = new double[problem.Size];

    /// <summary>∇f alone.</summary>
    public double[] SmoothGradient { get; set; } = new double[problem.Size];

    /// <summary>The largest magnitude among the summands of each entry.</summary>
    public double[] Sizes { get; } = new double[problem.Size];

    /// <summary>The total without the subgradient ξ of g.</summary>
    public ReadOnlySpan<double> BeforeSubtracted => problem.Subtracted.IsEmpty ? Total : beforeSubtracted;

    /// <summary>The sizes without the multipliers of sets, which may be nothing but rounding.</summary>
    public ReadOnlySpan<double> ObjectiveSizes => problem.IsConstrained ? objectiveSizes : Sizes;

    /// <summary>An aggregate of subgradients, unless empty, stands for f and the opaque terms.</summary>
    public void Sum(ReadOnlySpan<double> x, ReadOnlySpan<double> aggregate, ReadOnlySpan<double> multipliers)
    {
        Sizes.AsSpan().Clear();
        SumAddedTerms(x, aggregate);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsSet)
                AddPenaltySizes(coupling, x, coupling.Rows(multipliers));
        }

        if (!problem.Subtracted.IsEmpty)
        {
            Vec.Grow(ref beforeSubtracted, x.Length);
            problem.Subtracted.Gradient(x, beforeSubtracted);
            CountWithoutConvexification(x, beforeSubtracted);
        }

        if (problem.Couplings.Length > 0)
            AddMultipliers(x, multipliers);
        if (problem.Subtracted.IsEmpty)
            return;
        Vec.Subtract(Total, beforeSubtracted, part);
        Total.CopyTo(beforeSubtracted, 0);
        part.CopyTo(Total, 0);
    }

    private void SumAddedTerms(ReadOnlySpan<double> x, ReadOnlySpan<double> aggregate)
    {
        problem.Smooth.Gradient(x, SmoothGradient);
        SmoothGradient.CopyTo(Total, 0);
        CountWithoutConvexification(x, Total);
        if (!problem.Opaque.IsEmpty)
        {
            problem.Opaque.Gradient(x, part);
            Vec.RaiseToMagnitudes(part, Sizes);
            Vec.AddScaled(1, part, Total);
        }

        aggregate.CopyTo(Total);
    }

    /// <summary>The quadratic that was added to both f and g is not the caller's, and must not set a scale.</summary>
    private void CountWithoutConvexification(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient)
    {
        if (problem.Convexification is { } quadratic)
        {
            quadratic.Gradient(x, part);
            Vec.Subtract(gradient, part, part);
        }

        Vec.RaiseToMagnitudes(problem.Convexification is null ? gradient : part, Sizes);
    }

    /// <summary>The slopes of a penalty cancel inside Jᵀy; random signs show how large they are.</summary>
    private void AddPenaltySizes(Coupling coupling, ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        Span<double> signed = coupling.Rows(problem.RowScratch);
        double least = Tolerance.SensitivityShare * coupling.Slope;
        double most = coupling.HasUnboundedMultipliers ? MostSlopes * coupling.Slope : double.PositiveInfinity;
        var random = new SplitMix(9);
        for (int sample = 0; sample <= Probes.ExtraSamples(x.Length); sample++)
        {
            for (int k = 0; k < y.Length; k++)
                signed[k] = Probes.RandomFactor(ref random) * Vec.Clip(Math.Abs(y[k]), least, most);
            coupling.Map.Adjoint(x, signed, part);
            Vec.RaiseToMagnitudes(part, Sizes);
        }
    }

    private void AddMultipliers(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers)
    {
        if (problem.IsConstrained)
        {
            Vec.Grow(ref objectiveSizes, x.Length);
            Sizes.CopyTo(objectiveSizes, 0);
        }

        part.AsSpan().Clear();
        problem.AddAdjoints(x, multipliers, part);
        Vec.AddScaled(1, part, Total);
        if (problem.IsConstrained)
            Vec.RaiseToMagnitudes(part, Sizes);
    }
}
