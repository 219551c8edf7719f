namespace DcOpt;

/// <summary>
/// The Hessian of the Lagrangian, from second derivatives where a term or map has them and from differences where it
/// has none. The subtracted terms are kept apart, since leaving them out makes a model that bounds them above.
/// </summary>
internal sealed class LagrangianHessian
{
    // The step of a difference of the subtracted terms, as a share of x. It is short, so as to cross few kinks.
    private const double SubtractedStep = 1e-8;

    private readonly Problem problem;
    private readonly SplitHessian sum;
    private readonly Summand[] known;
    private readonly TermSum subtracted;
    private readonly EstimatedHessian? ofOtherTerms;
    private readonly EstimatedHessian?[] ofRows;
    private readonly double[] units, weights, centre, slopeAtCentre, moved, slope;
    private double scale;

    /// <param name="problem">The problem.</param>
    /// <param name="units">Those of the variables, which the owner may change between builds.</param>
    public LagrangianHessian(Problem problem, double[] units)
    {
        (this.problem, this.units) = (problem, units);
        sum = new(units);
        weights = new double[problem.RowCount];
        known = Array.FindAll(problem.Smooth.Parts, HasSecondDerivatives);
        Summand[] unknown = Array.FindAll(problem.Smooth.Parts, part => !HasSecondDerivatives(part));
        Summand[] others = Array.FindAll(unknown, part => !IsConcave(part));
        var concave = unknown.Where(IsConcave).Select(part => part with { Weight = -part.Weight });
        subtracted = new([.. problem.Subtracted.Parts, .. concave], problem.Size);
        bool isAll = others.Length == problem.Smooth.Parts.Length;
        TermSum otherTerms = isAll ? problem.Smooth : new(others, problem.Size, problem.Binding);
        if (others.Length > 0)
            ofOtherTerms = new((x, gradient) => otherTerms.GradientAside(x, gradient), problem.Binding);
        ofRows = [.. problem.Couplings.Select(Estimate)];
        int size = HasSubtracted ? problem.Size : 0;
        centre = new double[size];
        slopeAtCentre = new double[size];
        moved = new double[size];
        slope = new double[size];
    }

    /// <summary>The part that is sparse, with estimates of the diagonals of the others.</summary>
    public SparseHessian Stored => sum.Stored;

    /// <summary>Whether the smooth terms and the rows have more curvature than is stored.</summary>
    public bool HasRemainder => sum.HasRemainder;

    public bool HasSubtracted => !subtracted.IsEmpty;

    public static bool HasSecondDerivatives(Summand part) =>
        part.Term.Is(Traits.Hessian) || part.Term.Is(Traits.HessianProducts);

    /// <summary>Builds this multiple of the Hessian, for the variables in their units.</summary>
    public void Build(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, double factor)
    {
        scale = factor;
        multipliers.CopyTo(weights);
        sum.Clear();
        foreach (var (weight, term) in known)
            term.AddHessian(x, scale * weight, sum);
        ofOtherTerms?.Add(x, null, scale, sum);
        Vec.Scale(scale, weights);
        for (int i = 0; i < ofRows.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            if (ofRows[i] is null)
                coupling.Map.AddCurvature(x, coupling.Rows(weights), sum);
            else if (coupling.Rows(weights).ContainsAnyExcept(0.0))
                ofRows[i]!.Add(x, null, 1, sum);
        }

        if (!HasSubtracted)
            return;
        x.CopyTo(centre);
        subtracted.Gradient(x, slopeAtCentre);
    }

    public void Clear() => sum.Clear();

    /// <summary>result = (the Hessian − what is stored)·v, with or without the subtracted terms.</summary>
    public void MultiplyRemainder(ReadOnlySpan<double> v, bool withSubtracted, Span<double> result)
    {
        sum.MultiplyRemainder(v, result);
        if (!withSubtracted || !HasSubtracted)
            return;
        Vec.Multiply(v, units, moved);
        double step = SubtractedStep * Vec.MaxAbs(centre) / Vec.MaxAbs(moved);
        if (!double.IsNormal(step))
            return;
        Vec.Step(centre, step, moved, moved);
        problem.Binding.Bounds?.Clip(moved, moved);
        subtracted.GradientAside(moved, slope);
        for (int j = 0; j < slope.Length; j++)
            result[j] -= v[j] == 0 ? 0 : scale * units[j] * (slope[j] - slopeAtCentre[j]) / step;
    }

    private static bool IsConcave(Summand part) => part.Weight < 0 && part.Term.Is(Traits.Convex);

    private EstimatedHessian? Estimate(Coupling coupling) => coupling.Map.HasCurvature
        ? null
        : new((x, gradient) => coupling.Map.Adjoint(x, coupling.Rows(weights), gradient), problem.Binding);
}
