namespace DcOpt;

/// <summary>
/// A diagonal matrix to stand for the Hessian of f: the exact one of its separable terms, and for the rest a multiple
/// of a fixed shape, which rises until a step is safe and falls again after each.
/// </summary>
internal sealed class DiagonalMetric
{
    private const double Rise = 2, Fall = 0.9;

    // With the exact Hessian the multiple only damps Newton's steps, so it starts low and moves fast.
    private const double FirstDamping = 1e-3, DampingFactor = 10, LeastDamping = 1e-8;

    // No entry of the shape is below this share of the largest.
    private const double LeastShape = 1e-8;

    private readonly Problem problem;
    private readonly Summand[] separable;
    private readonly double[] exact, shape, part;
    private double[] rowCurvatures = [];
    private double multiple, leastMultiple;

    public DiagonalMetric(ChainForm form)
    {
        problem = form.Problem;
        IsExact = form.IsLossSeparable;
        separable = Array.FindAll(problem.Smooth.Parts, ChainForm.IsSeparable);
        exact = new double[problem.Size];
        part = new double[problem.Size];
        shape = Vec.Filled(problem.Size, 1);
        Summand[] rest = [.. problem.Smooth.Parts.Except(separable)];
        if (rest is not [{ Term: IRowLoss { Matrix.HasColumns: true } loss }])
            return;
        loss.Matrix.SquaredNorms(ofColumns: true, part, loss.Weights);
        double largest = Vec.MaxAbs(part);
        for (int j = 0; j < shape.Length && largest > 0; j++)
            shape[j] = Math.Max(part[j] / largest, LeastShape);
    }

    /// <summary>Whether all of f is separable.</summary>
    public bool IsExact { get; }

    public double this[int j] => exact[j] + multiple * shape[j];

    /// <summary>Starts from a rough Lipschitz constant of the gradient.</summary>
    public void Start(double lipschitz)
    {
        multiple = IsExact ? FirstDamping * lipschitz : lipschitz;
        leastMultiple = LeastDamping * lipschitz;
    }

    /// <summary>Takes the curvatures at x, where f was last evaluated.</summary>
    public void Measure(ReadOnlySpan<double> x)
    {
        exact.AsSpan().Clear();
        foreach (var (weight, term) in separable)
        {
            if (term is not IRowLoss loss)
            {
                term.TryAddDiagonal(x, weight, exact);
                continue;
            }

            Vec.Grow(ref rowCurvatures, loss.Matrix.Rows);
            loss.Curvatures(loss.Predictions, rowCurvatures);
            loss.Matrix.WeightedSquares(ofColumns: true, rowCurvatures, part);
            Vec.AddScaled(weight, part, exact);
        }

        System.Numerics.Tensors.TensorPrimitives.Max<double>(exact, 0, exact);
    }

    public void Raise() => multiple *= IsExact ? DampingFactor : Rise;

    public void Lower() => multiple = Math.Max(IsExact ? multiple / DampingFactor : Fall * multiple, leastMultiple);
}
