namespace DcOpt;

/// <summary>
/// Saves a path most of its passes over a large A. One screening (Tibshirani et al. 2012) serves a batch of
/// strengths, which are solved on that set alone; one pass then gives all their gradients. Each solve starts from
/// its prediction with the gradient at hand, and needs another pass only if the screening missed a column.
/// </summary>
internal sealed class PathLookahead
{
    public const int BatchSize = 6;

    // Below this a pass is too quick to be worth saving.
    private const long LeastEntries = 1 << 20;

    private readonly double[] values = new double[BatchSize];
    private double[][] points = [];
    private double[] predictions = [], slopes = [], gradients = [];
    private RowLoss loss = null!;

    public bool TryPredict(LocalSolver[] solvers, ReadOnlySpan<double> start)
    {
        RowLoss?[] losses = [.. solvers.Select(solver => solver.Method is WorkingSet ? solver.Problem.Smooth.Parts.Select(part => part.Term).OfType<RowLoss>().SingleOrDefault() : null)];
        if (losses[0] is not { Matrix: { StoredEntries: >= LeastEntries } matrix } first || losses.Any(other => other != first)
            || (long)BatchSize * (matrix.Rows + matrix.Columns) > Math.Min(matrix.StoredEntries, Array.MaxLength))
        {
            return false;
        }

        (loss, points) = (first, new double[solvers.Length][]);
        Vec.Grow(ref predictions, BatchSize * matrix.Rows);
        Vec.Grow(ref slopes, BatchSize * matrix.Rows);
        Vec.Grow(ref gradients, BatchSize * matrix.Columns);
        double[] x = [.. start];
        solvers[^1].Problem.Simple.Enter(x);
        ((WorkingSet)solvers[^1].Method).Screen(x);
        for (int k = 0; k < solvers.Length; k++)
        {
            solvers[k].Problem.Simple.Enter(x);
            if (!((WorkingSet)solvers[k].Method).TrySolveOnSet(x))
                return false;
            points[k] = [.. x];
            Span<double> z = predictions.AsSpan(k * matrix.Rows, matrix.Rows);
            loss.Selected!.Columns.Multiply([.. loss.Selected.Members.ToArray().Select(j => x[j])], z);
            values[k] = loss.Evaluate(0, z, slopes.AsSpan(k * matrix.Rows, matrix.Rows));
        }

        matrix.MultiplyTransposed(solvers.Length, slopes, gradients);
        return true;
    }

    /// <summary>The start for the k-th solve of the batch, at which the loss now knows its gradient.</summary>
    public double[] Take(int k)
    {
        int rows = loss.Matrix.Rows, columns = loss.Matrix.Columns;
        loss.Remember(points[k], predictions.AsSpan(k * rows, rows), values[k], gradients.AsSpan(k * columns, columns));
        return points[k];
    }
}
