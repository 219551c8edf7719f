namespace DcOpt;

/// <summary>
/// How a tape computes and differentiates one <see cref="Op"/>. A step consists of independent blocks of one size. The
/// sweeps call <see cref="Evaluate"/>, <see cref="Differentiate"/> and <see cref="Weigh"/> in this order, each at most
/// once, before the products that need them.
/// </summary>
internal abstract class Primitive
{
    public virtual bool CallsBack => false;

    public virtual bool HasCurvature => true;

    public static Primitive Of(Op op) => op switch
    {
        Op.Hold => new HoldPrimitive(),
        Op.Operator(var matrix) => new OperatorPrimitive(matrix),
        Op.Unary(var function) => new EntrywisePrimitive<ElementaryFunction>(new(function)),
        Op.Power(2) => new SquarePrimitive(),
        Op.Power(var exponent) => new EntrywisePrimitive<PowerFunction>(new(exponent)),
        Op.Product => new ProductPrimitive(),
        Op.Angle => new AnglePrimitive(),
        Op.MatMul product => new MatMulPrimitive(product.Rows, product.Inner, product.Columns),
        Op.LogDet(var order) => new LogDetPrimitive(order),
        Op.Solve(var order, var columns) => new SolvePrimitive(order, columns),
        Op.Norm(1) => new EntrywisePrimitive<MagnitudeFunction>(default),
        Op.Norm(var width) => new NormPrimitive(width),
        Op.Max(var width) => new MaxPrimitive(width),
        Op.Sort { What: Ordered.Entries } sort => new SortPrimitive(sort.Width),
        Op.Sort sort => new SpectrumPrimitive(sort),
        Op.Apply(var term, var shape) => new TermPrimitive(term, shape),
        _ => throw new InvalidOperationException($"{op} is no step of a tape."),
    };

    /// <summary>A copy for one step of one tape, if it has work arrays.</summary>
    public virtual Primitive Bind() => this;

    /// <summary>How many numbers it keeps in <see cref="Ports.Kept"/>.</summary>
    public virtual long Room(TapeStep step) => 0;

    /// <summary>Multiply-adds in a forward and a reverse sweep.</summary>
    public virtual long Work(TapeStep step) => 2L * (step.A.Size + step.B.Size);

    public virtual void ListInputs(CallerInputs inputs)
    {
    }

    /// <summary>Writes the values from the arguments.</summary>
    public abstract void Evaluate(Ports at);

    /// <summary>Keeps what the first derivatives need.</summary>
    public virtual void Differentiate(Ports at)
    {
    }

    /// <summary>Writes the tangents of the values from those of the arguments.</summary>
    public abstract void Push(Ports at, Ports tangents);

    /// <summary>Adds to the adjoints of the arguments from those of the values.</summary>
    public abstract void Pull(Ports at, Ports adjoints);

    /// <summary>Keeps what the second derivatives need.</summary>
    public virtual void Weigh(Ports at, Ports adjoints)
    {
    }

    /// <summary>Adds Σ adjointᵢ∇²valueᵢ times the tangents of the arguments to their sums.</summary>
    public virtual void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums)
    {
    }

    // The rest lists single derivatives, for sparse matrices. By default each block is dense, and is read by probing
    // all blocks at once with unit vectors.

    /// <summary>How many entries of the arguments each value depends on.</summary>
    public virtual int SlopesPerValue(TapeStep step) => (step.A.Size + step.B.Size) / Blocks(step);

    /// <summary>The cell of the k-th of those.</summary>
    public virtual int SlopeCell(TapeStep step, int value, int k) =>
        CellOf(step, value / (step.Y.Size / Blocks(step)), k);

    /// <summary>Writes the slopes, value after value. The probe's cells may be overwritten.</summary>
    public virtual void WriteSlopes(Ports at, Ports probe, Span<double> slopes)
    {
        int blocks = Blocks(at.Step), count = at.Step.Y.Size / blocks, width = SlopesPerValue(at.Step);
        for (int i = 0; i < count; i++)
        {
            probe.Clear();
            for (int block = 0; block < blocks; block++)
                probe.Y[block * count + i] = 1;
            Pull(at, probe);
            Read(probe, blocks, width, slopes[(i * width)..], count * width);
        }
    }

    /// <summary>How many pairs of entries of the arguments have a second derivative.</summary>
    public virtual long PairCount(TapeStep step) => Blocks(step) * Triangle(SlopesPerValue(step));

    /// <summary>Visits the cells of each such pair once. An entry that is paired with itself has no second.</summary>
    public virtual void ForEachPair(TapeStep step, Action<int, int?> visit)
    {
        for (int block = 0, blocks = Blocks(step), width = SlopesPerValue(step); block < blocks; block++)
        {
            for (int i = 0; i < width; i++)
            {
                for (int j = 0; j <= i; j++)
                    visit(CellOf(step, block, i), j == i ? null : CellOf(step, block, j));
            }
        }
    }

    /// <summary>Writes the weighted second derivative of each pair. The tangents and sums are overwritten.</summary>
    public virtual void WriteCurvatures(Ports at, Ports adjoints, Ports tangents, Ports sums, Span<double> result)
    {
        int blocks = Blocks(at.Step), width = SlopesPerValue(at.Step), inA = at.Step.A.Size / blocks;
        int stride = (int)Triangle(width);
        for (int i = 0; i < width; i++)
        {
            tangents.Clear();
            sums.Clear();
            for (int block = 0; block < blocks; block++)
                (i < inA ? ref tangents.A[block * inA + i] : ref tangents.B[block * (width - inA) + i - inA]) = 1;
            Push(at, tangents);
            Curve(at, adjoints, tangents, sums);
            Read(sums, blocks, i + 1, result[(int)Triangle(i)..], stride);
        }
    }

    protected virtual int Blocks(TapeStep step) => step.Y.Size;

    private static long Triangle(long order) => order * (order + 1) / 2;

    /// <summary>Copies the first so many entries of the arguments of each block.</summary>
    private static void Read(Ports probe, int blocks, int count, Span<double> result, int stride)
    {
        Span<double> a = probe.A, b = probe.B;
        int inA = a.Length / blocks, inB = b.Length / blocks;
        for (int block = 0; block < blocks; block++)
        {
            for (int k = 0; k < count; k++)
                result[block * stride + k] = k < inA ? a[block * inA + k] : b[block * inB + k - inA];
        }
    }

    private int CellOf(TapeStep step, int block, int k)
    {
        int inA = step.A.Size / Blocks(step), inB = step.B.Size / Blocks(step);
        return k < inA ? step.A.First + block * inA + k : step.B.First + block * inB + k - inA;
    }
}
