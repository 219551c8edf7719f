namespace DcOpt;

/// <summary>
/// Finds out whether a small gradient is only the tail of a loss that has no minimum there, as with the logistic loss
/// of separable classes (Albert and Anderson 1984). The proof is a ray from x along which the objective never rises.
/// </summary>
internal static class Separation
{
    // A row is in the tail when its curvature is below this share of its weight.
    private const double InTail = 1e-5;

    // The shift that makes the projection's system regular, and the passes that remove its error.
    private const double Shift = 1e-9;
    private const int Passes = 3;

    // The multiply-adds that the projection may cost beyond a few passes over the matrix.
    private const double MaxWork = 2e8, MaxMatrixPasses = 10;

    private const double Rounding = 1e-11;

    private static ReadOnlySpan<double> Strides => [1, 1e2, 1e4];

    public static bool IsFound(Problem problem, double[] x, double objective)
    {
        Term? loss = Array.Find(problem.Smooth.Parts, MayHaveTails).Term;
        if (loss is null || FreeEntries(problem, x) is not { Length: > 0 } free)
            return false;
        double[] direction = new double[x.Length];
        foreach (int j in free)
            direction[j] = x[j];
        if (loss is IRowLoss rows)
            return TryAimAtTail(rows, x, free, direction) && NeverRises(problem, x, objective, direction);
        return NeverRises(problem, x, objective, direction) && loss.Value(Along(x, 1, direction)) < loss.Value(x) / 2;
    }

    private static bool MayHaveTails(Summand part) =>
        part.Weight > 0 && (part.Term.Is(Traits.FlatTails) || part.Term is IRemoteLoss { IsQuadratic: false });

    /// <summary>The nonzero entries that no bound, ridge or separable penalty keeps from growing.</summary>
    private static int[] FreeEntries(Problem problem, double[] x)
    {
        IDiagonalQuadratic[] ridges = [.. problem.Smooth.Parts.Select(part => part.Term).OfType<IDiagonalQuadratic>()];
        var free = new List<int>();
        for (int j = Vec.NextAbove(x, 0, 0); j < x.Length; j = Vec.NextAbove(x, j + 1, 0))
        {
            var (lower, upper) = Limits.At(problem.Simple.Box, j);
            bool isPenalised = problem.Simple.IsSeparable && problem.Subtracted.IsEmpty
                && problem.Simple.Slopes(j, x[j]) != (0, 0);
            bool isHeld = isPenalised || double.IsFinite(x[j] > 0 ? upper : lower);
            foreach (IDiagonalQuadratic ridge in ridges)
                isHeld |= ridge.CurvatureAt(j) > 0;
            if (!isHeld)
                free.Add(j);
        }

        return [.. free];
    }

    /// <summary>
    /// Keeps the part of the direction that leaves the rows outside the tail alone. False if none is left.
    /// </summary>
    private static bool TryAimAtTail(IRowLoss loss, double[] x, int[] free, double[] direction)
    {
        LinearOperator matrix = loss.Matrix;
        double[] predictions = new double[matrix.Rows], outside = new double[matrix.Rows];
        matrix.Multiply(x, predictions);
        loss.Curvatures(predictions, outside);
        bool hasTail = false;
        for (int i = 0; i < outside.Length; i++)
        {
            double weight = loss.Weights.IsEmpty ? 1 : loss.Weights[i];
            hasTail |= outside[i] < InTail * weight;
            outside[i] = outside[i] > InTail * weight ? 1 : 0;
        }

        if (!hasTail)
            return false;
        double work = (double)free.Length * free.Length * (matrix.Rows + free.Length);
        bool isAffordable = matrix.HasColumns && work <= MaxWork + MaxMatrixPasses * matrix.StoredEntries;
        if (isAffordable && outside.ContainsAnyExcept(0.0))
            ProjectOnNullSpace(matrix, outside, free, direction);
        matrix.Multiply(direction, predictions);
        return Vec.MaxAbs(predictions) >= 1;
    }

    private static void ProjectOnNullSpace(LinearOperator matrix, double[] rowWeights, int[] free, double[] direction)
    {
        ColumnSet columns = matrix.SelectColumns();
        columns.Append(free);
        var factor = new Cholesky();
        factor.Lower.Resize(free.Length);
        columns.Gram(0, rowWeights, factor.Lower);
        double[] shifts = new double[free.Length], part = [.. free.Select(j => direction[j])];
        for (int k = 0; k < free.Length; k++)
        {
            shifts[k] = factor.Lower[k, k] > 0 ? Shift * factor.Lower[k, k] : 1;
            factor.Lower[k, k] += shifts[k];
        }

        if (!factor.Factor())
            return;
        for (int pass = 0; pass < Passes; pass++)
        {
            Vec.Multiply(part, shifts, part);
            factor.Solve(part);
        }

        for (int k = 0; k < free.Length; k++)
            direction[free[k]] = part[k];
    }

    private static bool NeverRises(Problem problem, double[] x, double objective, double[] direction)
    {
        foreach (double stride in Strides)
        {
            double[] point = Along(x, stride, direction), entered = [.. point];
            problem.Simple.Enter(entered);
            bool isInside = Vec.MaxDistance(point, entered) <= Rounding * Vec.MaxAbs(point);
            if (!isInside || !(problem.Objective(entered) <= objective + Rounding * Math.Abs(objective)))
                return false;
            if (problem.IsConstrained && !IsFeasible(problem, entered))
                return false;
        }

        return true;
    }

    private static bool IsFeasible(Problem problem, double[] x) =>
        new Certifier(problem, new(Tolerance.Default)).Evaluate(x, new()).IsFeasible;

    private static double[] Along(double[] x, double stride, double[] direction)
    {
        double[] point = new double[x.Length];
        Vec.Step(x, stride, direction, point);
        return point;
    }
}
