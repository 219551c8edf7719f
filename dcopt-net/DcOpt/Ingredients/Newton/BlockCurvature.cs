namespace DcOpt;

/// <summary>
/// The stiff part JᵀSJ/μ of the envelope of a coupling on blocks, where S is I − the Jacobian of its prox, as
/// Rᵀ diag(weights) R. R has the rows of J, and then two mixtures of the rows of each block.
/// </summary>
internal sealed class BlockCurvature(Coupling coupling, int columns)
{
    // R is stored as a dense matrix if more than this share of J is filled.
    private const double DenseShare = 0.2;

    private readonly IBlockwise blocks = coupling.Blocks!;
    private readonly SparseCopy copy = new(coupling.Size, columns);
    private readonly BlockStiffness stiffness = new(coupling.Blocks!.BlockSize);
    private readonly double[] shifted = new double[coupling.Blocks.BlockSize];
    private LinearOperator? jacobian;
    private int[] starts = [];
    private double[] values = [];

    // For each entry of the copy of J, its place within its own row of R, and within the mixtures of its block.
    private int[] ownPlaces = [], mixedPlaces = [];

    /// <summary>R. It stays one operator while the pattern of J stays.</summary>
    public LinearOperator Rows { get; private set; } = null!;

    public double[] Weights { get; } = new double[coupling.Size + coupling.Size / coupling.Blocks.BlockSize * 2];

    /// <summary>The envelope must have been evaluated at x.</summary>
    public void Update(ReadOnlySpan<double> x, Envelope envelope)
    {
        if (jacobian is null || !coupling.Map.IsAffine)
        {
            LinearOperator latest = copy.Of(coupling.Map.Jacobian(x));
            if (latest != jacobian)
                LayOut(jacobian = latest);
        }

        Array.Clear(values);
        int size = blocks.BlockSize;
        for (int block = 0, entry = 0; block * size < coupling.Size; block++)
        {
            int first = coupling.Offset + block * size, mixed = coupling.Size + 2 * block;
            double mu = envelope.Mu[first];
            Vec.Step(envelope.Rows.AsSpan(first, size), mu, envelope.Shift.AsSpan(first, size), shifted);
            stiffness.Clear();
            blocks.Stiffness(block, shifted, mu * coupling.Weight, stiffness);
            (Weights[mixed], Weights[mixed + 1]) = (stiffness.FirstWeight / mu, stiffness.SecondWeight / mu);
            for (int k = 0, row = block * size; k < size; k++, row++)
            {
                Weights[row] = stiffness.Diagonal[k] / mu;
                foreach (double value in copy.Row(row))
                {
                    values[starts[row] + ownPlaces[entry]] = value;
                    values[starts[mixed] + mixedPlaces[entry]] += stiffness.First[k] * value;
                    values[starts[mixed + 1] + mixedPlaces[entry++]] += stiffness.Second[k] * value;
                }
            }
        }
    }

    private void LayOut(LinearOperator matrix)
    {
        int[] columnOf = [.. matrix.Entries().Select(entry => entry.Column)];
        if (columnOf.Length > DenseShare * coupling.Size * columns)
        {
            starts = [.. Enumerable.Range(0, Weights.Length).Select(row => checked(row * columns))];
            ownPlaces = mixedPlaces = columnOf;
            values = new double[(long)Weights.Length * columns];
            Rows = LinearOperator.Dense(values, Weights.Length, columns);
            return;
        }

        starts = new int[Weights.Length + 1];
        (ownPlaces, mixedPlaces) = (new int[columnOf.Length], new int[columnOf.Length]);
        for (int row = 0; row < coupling.Size; row++)
        {
            starts[row + 1] = starts[row] + copy.Row(row).Length;
            for (int entry = starts[row]; entry < starts[row + 1]; entry++)
                ownPlaces[entry] = entry - starts[row];
        }

        List<int> indices = [.. columnOf];
        for (int first = 0, mixed = coupling.Size; first < coupling.Size; first += blocks.BlockSize)
        {
            int[] union = [.. columnOf[starts[first]..starts[first + blocks.BlockSize]].Distinct().Order()];
            for (int entry = starts[first]; entry < starts[first + blocks.BlockSize]; entry++)
                mixedPlaces[entry] = Array.BinarySearch(union, columnOf[entry]);
            for (int twice = 0; twice < 2; twice++)
            {
                indices.AddRange(union);
                starts[++mixed] = indices.Count;
            }
        }

        values = new double[indices.Count];
        Rows = LinearOperator.Csr(values, indices.ToArray(), starts, Weights.Length, columns);
    }
}
