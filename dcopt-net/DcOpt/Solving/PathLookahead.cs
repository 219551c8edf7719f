namespace DcOpt;

/// <summary>
/// Saves a path most of its passes over a large A. One screening (Tibshirani et al. 2012) serves a batch of
/// strengths, which are solved on that set alone; one pass then gives all their gradients. The points for which
/// the screening missed a column are mended together, and share the next pass. Each solve then starts from its
/// prediction with the gradient at hand.
/// </summary>
internal sealed class PathLookahead
{
    // The strengths in a batch as a rule, and while the set grows slowly.
    private const int ShortBatch = 6, LongBatch = 12;

    // The most further passes that mend the points of one batch.
    private const int MaxRepairs = 4;

    // Below so many stored entries a pass is too quick to be worth saving.
    private const long LeastEntries = 1 << 20;

    // A long batch needs so many stored entries for each row and column, or its own vectors cost more than it saves.
    private const long LeastEntriesPerLine = 200;

    // A batch is expected to bring new columns for at least the set's size over this.
    private const int TurnoverDivisor = 4;

    // By strength of the batch: the predicted solution x, and there Ax, the loss and its gradient.
    private double[][] points = [];
    private readonly double[][] predictions = new double[LongBatch][];
    private readonly double[] values = new double[LongBatch];
    private readonly double[][] gradients = new double[LongBatch][];

    // The points that have moved since the last pass.
    private readonly List<int> pending = [];
    private double[] slopes = [], products = [], coefficients = [];
    private IRowLoss loss = null!;

    /// <summary>How many strengths the next batch should have.</summary>
    public int BatchSize { get; private set; } = ShortBatch;

    /// <summary>Predicts the solution of each solver in a batch. False if that fails or would not pay.</summary>
    public bool TryPredict(LocalSolver[] solvers, ReadOnlySpan<double> start)
    {
        BatchSize = ShortBatch;
        if (!ShareOneSet(solvers) || LargeLossOf(solvers) is not { } large)
            return false;
        loss = large;
        points = new double[solvers.Length][];

        // The last strength is the weakest, and so wants the most columns.
        double[] x = [.. start];
        solvers[^1].Problem.Simple.Enter(x);
        int added = EngineOf(solvers[^1]).Screen(x, mayPrune: true);
        if (!TrySolveInTurn(solvers, x))
            return false;
        EvaluatePending();

        // Other losses form their Gram matrix again and again, so for them a larger set costs more than a pass.
        if (!loss.IsQuadratic)
            return true;
        for (int round = 0; round < MaxRepairs && TryRepair(solvers); round++)
            EvaluatePending();
        BatchSize = LongBatchPays(added) ? LongBatch : ShortBatch;
        return true;
    }

    /// <summary>The start for the k-th solve of the batch, at which the loss now knows its gradient.</summary>
    public double[] Take(int k)
    {
        loss.Remember(points[k], predictions[k], values[k], gradients[k]);
        return points[k];
    }

    private static IScreening EngineOf(LocalSolver solver) => solver.Method.As<IScreening>()!;

    private static bool ShareOneSet(LocalSolver[] solvers) => solvers[0].Method.As<IScreening>() is { } leader
        && solvers.All(solver => solver.Method.As<IScreening>()?.SharesSetWith(leader) == true);

    /// <summary>The loss, if its rows are at hand and its matrix is larger than the vectors of a batch.</summary>
    private static IRowLoss? LargeLossOf(LocalSolver[] solvers)
    {
        IRowLoss? loss = solvers[0].Problem.Smooth.Parts.Select(part => part.Term).OfType<IRowLoss>().SingleOrDefault();
        if (loss?.Matrix is not { StoredEntries: >= LeastEntries } matrix)
            return null;
        long batchEntries = (long)solvers.Length * (matrix.Rows + matrix.Columns);
        return batchEntries <= Math.Min(matrix.StoredEntries, Array.MaxLength) ? loss : null;
    }

    private static void EnsureLength(ref double[] vector, int length)
    {
        if (vector?.Length != length)
            vector = new double[length];
    }

    /// <summary>It screens further ahead, so it pays while new rows of the Gram matrix cost less than a pass.</summary>
    private bool LongBatchPays(int added)
    {
        LinearOperator matrix = loss.Matrix;
        int members = loss.Selected!.Count;
        long newRows = Math.Max(added, members / TurnoverDivisor);
        return newRows * members < matrix.Columns
            && matrix.StoredEntries > LeastEntriesPerLine * (matrix.Rows + matrix.Columns);
    }

    /// <summary>Solves for each strength on the set alone, from the solution for the one before.</summary>
    private bool TrySolveInTurn(LocalSolver[] solvers, double[] x)
    {
        pending.Clear();
        for (int k = 0; k < solvers.Length; k++)
        {
            EnsureLength(ref gradients[k], x.Length);
            if (k == 0)
                loss.Gradient(x, gradients[0]);
            else
                gradients[k - 1].CopyTo(gradients[k], 0);
            solvers[k].Problem.Simple.Enter(x);
            if (!EngineOf(solvers[k]).TrySolveOnSet(x, gradients[k]))
                return false;
            points[k] = [.. x];
            pending.Add(k);
        }

        return true;
    }

    /// <summary>Solves again the pending points that want a column they lacked. False if there are none.</summary>
    private bool TryRepair(LocalSolver[] solvers)
    {
        int[] suspects = [.. pending];
        int known = loss.Selected!.Count;
        pending.Clear();
        foreach (int k in suspects)
        {
            IScreening method = EngineOf(solvers[k]);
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
            set.Gather(points[k], coefficients);
            EnsureLength(ref predictions[k], matrix.Rows);
            set.Columns.Multiply(coefficients, predictions[k]);
            values[k] = loss.Evaluate(0, predictions[k], slopes.AsSpan(i * matrix.Rows, matrix.Rows));
        }

        matrix.MultiplyTransposed(pending.Count, slopes, products);
        for (int i = 0; i < pending.Count; i++)
            products.AsSpan(i * matrix.Columns, matrix.Columns).CopyTo(gradients[pending[i]]);
    }
}
