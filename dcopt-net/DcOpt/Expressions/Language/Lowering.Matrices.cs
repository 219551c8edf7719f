namespace DcOpt.Modelling;

// The operations on matrices that are expressions, and on stacks of them.
internal sealed partial class Lowering
{
    /// <summary>The entries of an identity matrix.</summary>
    public static double[] Identity(int order)
    {
        MemoryBudget.Require((long)order * order);
        double[] entries = new double[new Shape(order, order).Size];
        for (int i = 0; i < order; i++)
            entries[i * order + i] = 1;
        return entries;
    }

    /// <summary>A constant as a matrix over the same memory.</summary>
    private static LinearOperator AsMatrix(Entries constant, int rows, int columns)
    {
        var entries = new Pinned<double>(constant.Form.AllOffsets().AsMemory());
        return constant.IsComplex
            ? new ComplexMatrix(entries, rows, columns, columnMajor: false)
            : new DenseMatrix(entries, rows, columns, columnMajor: false);
    }

    private Entries MatMul(Sizes sizes, Entries left, Entries right)
    {
        var (rows, inner, columns) = (sizes.Rows, sizes.Inner, sizes.Columns);
        if (left.Count == rows * inner && left.Form.IsConstant && !IsSmall(left.Count, rows, inner))
            return Left(AsMatrix(left, rows, inner), new(sizes.Pairs, inner, columns), right);
        if (right.Count == inner * columns && right.Form.IsConstant && !IsSmall(right.Count, inner, columns))
            return Right(AsMatrix(right, inner, columns), new(sizes.Pairs * rows, inner, 1), left);
        (left, right) = Paired(sizes, left, right);
        return Bilinear(left, right, (a, b) => RealMatMul(sizes, a, b));
    }

    private (Entries Left, Entries Right) Paired(Sizes sizes, Entries left, Entries right)
    {
        int ofLeft = sizes.Rows * sizes.Inner, ofRight = sizes.Inner * sizes.Columns;
        return (
            Broadcast(left, [.. sizes.LeftStack.Extents, ofLeft], [.. sizes.Stack.Extents, ofLeft]),
            Broadcast(right, [.. sizes.RightStack.Extents, ofRight], [.. sizes.Stack.Extents, ofRight]));
    }

    private AffineForm RealMatMul(Sizes sizes, AffineForm left, AffineForm right)
    {
        var (rows, inner, columns) = (sizes.Rows, sizes.Inner, sizes.Columns);
        if (rows == 1 && columns == 1)
            return graph.Multiply(left, right).SumBlocks(inner);
        if (!left.IsConstant && !right.IsConstant)
            return graph.Apply(new Op.MatMul(sizes.Pairs, rows, inner, columns), left, right);
        long size = (long)sizes.Pairs * rows * columns;
        var writer = new FormWriter(size, size * inner);
        for (int entry = 0; entry < size; entry++)
        {
            var (line, column) = Math.DivRem(entry, columns);
            for (int k = 0; k < inner; k++)
            {
                int inLeft = line * inner + k, inRight = (line / rows * inner + k) * columns + column;
                if (left.IsConstant)
                    writer.Add(inRight, left.Offset(inLeft));
                else
                    writer.Add(inLeft, right.Offset(inRight));
            }

            writer.EndRow();
        }

        return graph.Combine(writer.Finish(), left.IsConstant ? right : left);
    }

    private Entries Solve(Sizes sizes, AffineForm matrix, AffineForm right)
    {
        int order = sizes.Rows;
        if (matrix.IsConstant && !right.IsConstant)
        {
            // The solution is linear in the right side, and only a product shows that.
            var identity = AffineForm.Constant(Identity(order));
            AffineForm inverses = ForEach(order, matrix, (one, _) => Apply(new Op.Solve(order, order), one, identity));
            return MatMul(sizes, inverses, right);
        }

        var (matrices, sides) = Paired(sizes, matrix, right);
        int size = order * sizes.Columns;
        var op = new Op.Solve(order, sizes.Columns);
        return ForEach(order, matrices.Form, (one, k) => Apply(op, one, sides.Form.Slice(k * size, size)));
    }

    private AffineForm LogDet(int order, AffineForm matrices) =>
        ForEach(order, matrices, (one, _) => Apply(new Op.LogDet(order), one));

    /// <summary>Joins the results for each square matrix of a stack, which is given with its place there.</summary>
    private static AffineForm ForEach(int order, AffineForm stack, Func<AffineForm, int, AffineForm> result)
    {
        int size = order * order;
        return AffineForm.Concatenate(
            [.. Enumerable.Range(0, stack.Size / size).Select(k => result(stack.Slice(k * size, size), k))]);
    }

    /// <summary>Only the lower triangle is read.</summary>
    private AffineForm Eigenvalues(int order, AffineForm matrices)
    {
        int[] places = new int[matrices.Size];
        for (int i = 0; i < places.Length; i++)
        {
            var (row, column) = Math.DivRem(i % (order * order), order);
            places[i] = column <= row ? i : i + (column - row) * (order - 1);
        }

        return Apply(new Op.Sort(Ordered.Eigenvalues, order, order), graph.Gather(matrices, places));
    }

    private Entries SingularValues(ReadOnlySpan<int> extents, Entries matrices)
    {
        int rows = extents[^2], columns = extents[^1], width = matrices.Width, count = Math.Min(rows, columns);
        AffineForm real = matrices.Form;
        if (matrices.IsComplex)
        {
            // The real matrix with a block [a b; −b a] for each entry has every singular value twice.
            AffineForm turned = Entries.FromParts(matrices.Imaginary.Times(-1), matrices.Real).Form;
            real = Swap(AffineForm.Concatenate([real, turned]), 1, 2, matrices.Count / columns).Form;
        }

        AffineForm rising = Apply(new Op.Sort(Ordered.SingularValues, width * rows, width * columns), real)
            .SumBlocks(width)
            .Times(1.0 / width);
        return Take(rising, new Window(count - 1, [rising.Size / count, count], [count, -1]));
    }

    /// <summary>The stacks of a product or a solve, whose matrices are Rows × Inner and Inner × Columns.</summary>
    private sealed record Sizes(Shape LeftStack, Shape RightStack, int Rows, int Inner, int Columns)
    {
        public Shape Stack { get; } = Nodes.TryBroadcast(LeftStack, RightStack)!;

        public int Pairs => Stack.Size;

        public static Sizes Of(Expression node)
        {
            ReadOnlySpan<int> a = node.Operands[0].Shape.Extents, b = node.Operands[1].Shape.Extents;
            return new(
                new(Nodes.Stack(a)), new(Nodes.Stack(b)), a.Length > 1 ? a[^2] : 1, a[^1], b.Length > 1 ? b[^1] : 1);
        }
    }
}
