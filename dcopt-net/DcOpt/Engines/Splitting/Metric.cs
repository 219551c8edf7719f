namespace DcOpt;

/// <summary>The matrix H + ρK of the step of <see cref="Admm"/> in x, where K = Σ weight·AᵀA.</summary>
internal abstract class Metric(SplitProblem split) : IStepMatrix
{
    public bool IsExact { get; protected init; }

    /// <summary>ρ.</summary>
    public double Penalty { get; set; }

    /// <summary>The metric with the cheapest solves that the maps allow. The scratch array is overwritten.</summary>
    public static Metric For(Problem problem, SplitProblem split, CurvatureProbe curvature, double[] scratch)
    {
        int[] reaches = [.. split.Added.SelectMany(term => term.Map.Stencil?.Reaches ?? [])];
        int[] grid = reaches is [] ? [.. problem.Binding.Shape.Extents] : StencilFinder.Grid(problem.Size, reaches);
        bool isOnGrid = split.Added.All(term => term.Map.Stencil is not null || !term.Map.Matrix(scratch).HasColumns);
        if (isOnGrid && CosineTransform.Suits(grid))
            return new CosineMetric(grid, split, curvature, scratch);
        Metric? factored = FactorMetric.TryCreate(split, curvature, scratch);
        return factored ?? new JacobiMetric(split, curvature, scratch);
    }

    /// <summary>Changes ρ, unless that would cost more than it gains.</summary>
    public virtual void Request(double penalty) => Penalty = penalty;

    public void MultiplyByRest(ReadOnlySpan<double> v, Span<double> result) => split.MultiplyByGram(Penalty, v, result);

    public double CurvatureOfRest(ReadOnlySpan<double> v, Span<double> work) => Penalty * split.GramForm(v);

    public abstract bool Solve(double[] rightSide);
}
