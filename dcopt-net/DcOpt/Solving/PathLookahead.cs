namespace DcOpt;

/// <summary>
/// Saves a path most of its passes over a large A. One screening (Tibshirani et al. 2012) serves a batch of
/// strengths, which are solved on that set alone; one pass then gives all their gradients. The points for which
/// the screening missed a column are mended together, and share the next pass. Each solve then starts from its
/// prediction with the gradient at hand.
/// </summary>
internal sealed class PathLookahead
{
    private const int ShortBatch = 6, LongBatch = 12, MaxRepairs = 4;

    // Below this a pass is too quick to be worth saving.
    private const long LeastEntries = 1 << 20;

    private readonly double[] values = new double[LongBatch];
    private readonly double[][] predictions = new double[LongBatch][], gradients = new double[LongBatch][];
    private readonly List<int> pending = [];
    private double[][] points = [];
    private double[] slopes = [], products = [], coefficients = [];
    private IRowLoss loss = null!;

    /// <summary>How many strengths the next batch should have.</summary>
    public int BatchSize { get; private set; } = ShortBatch;

    public bool TryPredict(LocalSolver[] solvers, ReadOnlySpan<double> start)
    {
        BatchSize = ShortBatch;
        if (solvers[0].Method is not WorkingSet leader || !solvers.All(solver => solver.Method is WorkingSet other && other.SharesSetWith(leader))
            || solvers[0].Problem.Smooth.Parts.Select(part => part.Term).OfType<IRowLoss>().SingleOrDefault() is not { Matrix: { StoredEntries: >= LeastEntries } matrix } first
            || (long)solvers.Length * (matrix.Rows + matrix.Columns) > Math.Min(matrix.StoredEntries, Array.MaxLength))
        {
            return false;
        }

        (loss, points) = (first, new double[solvers.Length][]);
        double[] x = [.. start];
        solvers[^1].Problem.Simple.Enter(x);
        int added = ((WorkingSet)solvers[^1].Method).Screen(x, mayPrune: true);
        if (!TrySolveInTurn(solvers, x))
            return false;
        EvaluatePending();

        // Other losses form their Gram matrix again and again, so for them a larger set costs more than a pass.
        if (!loss.IsQuadratic)
            return true;
        for (int round = 0; round < MaxRepairs && TryRepair(solvers); round++)
            EvaluatePending();

        // A long batch screens further ahead, so it pays while the new rows of the Gram matrix cost less than a pass.
        bool isQuiet = (long)Math.Max(added, loss.Selected!.Count / 4) * loss.Selected.Count < matrix.Columns;
        BatchSize = isQuiet && matrix.StoredEntries > 200L * (matrix.Rows + matrix.Columns) ? LongBatch : ShortBatch;
        return true;
    }

    /// <summary>The start for the k-th solve of the batch, at which the loss now knows its gradient.</summary>
    public double[] Take(int k)
    {
        loss.Remember(points[k], predictions[k], values[k], gradients[k]);
        return points[k];
    }

    private bool TrySolveInTurn(LocalSolver[] solvers, double[] x)
    {
        pending.Clear();
        for (int k = 0; k < solvers.Length; k++)
        {
            gradients[k] = gradients[k]?.Length == x.Length ? gradients[k] : new double[x.Length];
            if (k == 0)
                loss.Gradient(x, gradients[0]);
            else
                gradients[k - 1].CopyTo(gradients[k], 0);
            solvers[k].Problem.Simple.Enter(x);
            if (!((WorkingSet)solvers[k].Method).TrySolveOnSet(x, gradients[k]))
                return false;
            points[k] = [.. x];
            pending.Add(k);
        }

        return true;
    }

    /// <summary>Solves again those pending points that want a column they did not have. False if there are none.</summary>
    private bool TryRepair(LocalSolver[] solvers)
    {
        int[] suspects = [.. pending];
        int known = loss.Selected!.Count;
        pending.Clear();
        foreach (int k in suspects)
        {
            var method = (WorkingSet)solvers[k].Method;
            double[] x = [.. Take(k)];
            if (method.Screen(x, mayPrune: false) == 0 && !method.WantsMemberFrom(known))
                continue;
            Vec.Grow(ref products, x.Length);
            gradients[k].CopyTo(products, 0);
            if (!method.TrySolveOnSet(x, products))
                break;
            points[k] = x;
            pending.Add(k);
        }

        return pending.Count > 0;
    }

    /// <summary>The loss and its gradient at every pending point, from one pass over A.</summary>
    private void EvaluatePending()
    {
        var (matrix, set) = (loss.Matrix, loss.Selected!);
        Vec.Grow(ref slopes, pending.Count * matrix.Rows);
        Vec.Grow(ref products, pending.Count * matrix.Columns);
        Vec.Grow(ref coefficients, set.Count);
        for (int i = 0; i < pending.Count; i++)
        {
            int k = pending[i];
            for (int member = 0; member < set.Count; member++)
                coefficients[member] = points[k][set.Members[member]];
            predictions[k] = predictions[k]?.Length == matrix.Rows ? predictions[k] : new double[matrix.Rows];
            set.Columns.Multiply(coefficients, predictions[k]);
            values[k] = loss.Evaluate(0, predictions[k], slopes.AsSpan(i * matrix.Rows, matrix.Rows));
        }

        matrix.MultiplyTransposed(pending.Count, slopes, products);
        for (int i = 0; i < pending.Count; i++)
            products.AsSpan(i * matrix.Columns, matrix.Columns).CopyTo(gradients[pending[i]]);
    }
}
