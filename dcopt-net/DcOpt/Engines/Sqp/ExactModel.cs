using static DcOpt.SqpSettings;

namespace DcOpt;

/// <summary>
/// The Hessian of the Lagrangian from second derivatives, made positive definite (Gill and Wong 2012). A penalty on
/// leaving the constraints that the last step held does that near a minimum, and changes no step that holds them
/// again. Elsewhere the diagonal is raised as well.
/// </summary>
internal sealed class ExactModel(Problem problem, SqpSubproblem subproblem, StepRegion region)
{
    private readonly DenseHessian hessian = new(problem.Size);
    private readonly double[] normal = new double[problem.Size];
    private double lastShift;
    private int steps;

    /// <summary>The objective's gradient, with that of the penalty.</summary>
    public double[] Gradient { get; } = new double[problem.Size];

    public static bool IsAvailable(Problem problem) => NewtonMatrix.HasSecondDerivatives(problem);

    public double Diagonal(int j) => Math.Abs(hessian.Matrix[j, j]);

    public void Start() => (lastShift, steps) = (0, 0);

    /// <summary>False if a Hessian is wrong, the steps crawl, or no shift makes the matrix definite.</summary>
    public bool TryFactor(SqpPoint point, ReadOnlySpan<double> multipliers, Cholesky factor)
    {
        if (problem.Binding.HasWrongHessian || ++steps > Exact.MaxSteps + Exact.MaxStepsPerEntry * problem.Size)
            return false;
        Evaluate(point.X, multipliers);
        if (problem.Binding.HasWrongHessian)
            return false;
        if (TryFactor(point, factor, 0, 0))
            return true;
        double scale = Math.Max(LargestEntry(), Exact.LeastScale * region.ObjectiveScale);
        double penalty = Exact.Penalty * scale;
        double shift = 0;
        for (int attempt = 0; attempt < Exact.MaxShifts; attempt++)
        {
            if (TryFactor(point, factor, penalty, shift * scale))
            {
                lastShift = shift > 0 ? shift : lastShift;

                // A matrix that is barely definite makes a step that is far too long.
                return shift == 0 || TryFactor(point, factor, penalty, Exact.ShiftMargin * shift * scale);
            }

            shift = shift > 0 ? Exact.ShiftGrowth * shift : Math.Max(Exact.LeastShift, Exact.ShiftDecay * lastShift);
        }

        return false;
    }

    private void Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers)
    {
        hessian.Clear();
        foreach (var (weight, term) in problem.Smooth.Parts)
            term.AddHessian(x, weight, hessian);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling.Rows(multipliers).ContainsAnyExcept(0.0))
                coupling.Map.AddCurvature(x, coupling.Rows(multipliers), hessian);
        }
    }

    /// <summary>In the sizes of the entries.</summary>
    private double LargestEntry()
    {
        double largest = 0;
        for (int i = 0; i < normal.Length; i++)
        {
            for (int j = 0; j <= i; j++)
                largest = Math.Max(largest, Math.Abs(hessian.Matrix[i, j]) * region.Sizes[i] * region.Sizes[j]);
        }

        return largest;
    }

    private bool TryFactor(SqpPoint point, Cholesky factor, double penalty, double shift)
    {
        hessian.Matrix.CopyLowerTriangle(factor.Lower);
        point.Gradient.CopyTo(Gradient, 0);
        for (int j = 0; j < normal.Length; j++)
        {
            bool isHeld = subproblem.HoldsBound(point, j);
            factor.Lower[j, j] += (isHeld ? shift + penalty : shift) / (region.Sizes[j] * region.Sizes[j]);
            factor.Lower[j, j] += region.Floor(j);
        }

        for (int row = 0; penalty > 0 && row < problem.RowCount; row++)
        {
            if (!double.IsNaN(subproblem.HeldAt(row)))
                AddPenalty(point, row, penalty, factor.Lower);
        }

        return factor.Factor();
    }

    private void AddPenalty(SqpPoint point, int row, double penalty, SquareMatrix matrix)
    {
        double length = point.RowChange(row, region.Sizes);
        if (length == 0)
            return;
        var (lower, upper) = Limits.At(point.RowLimits, row);
        double limit = Math.Abs(point.Rows[row] - lower) < Math.Abs(point.Rows[row] - upper) ? lower : upper;
        Vec.Scale(1 / length, point.Normal(row), normal);
        for (int i = 0; i < normal.Length; i++)
            Vec.AddScaled(penalty * normal[i], normal.AsSpan(0, i + 1), matrix.Row(i));
        Vec.AddScaled(penalty * (point.Rows[row] - limit) / length, normal, Gradient);
    }
}
